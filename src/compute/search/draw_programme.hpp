// The choice of a landscape's variables for all of its draws, as a programme: see
// kernels/search/programme.hpp.
//
// Each peak of each draw gets a level, and a row for each period keeps that below the negative of its gap.
// The mean of the worst draws is the least, over a threshold, of that threshold plus each draw's share of its
// cost above it (Rockafellar and Uryasev, 2000). So the unknowns are the variables, each draw's levels and
// its surplus, and the threshold. The rows are [measure][draw][period], and then one for each draw's surplus.
//
// The draws meet only in the common variables and the threshold, so each draw's own unknowns are eliminated
// first. Their parts are added in the draws' order, and threads change no bit.
#pragma once

#include <optional>

#include "search/landscape.hpp"
#include "search/programme.hpp"

namespace episweep {

using One = kernels::Pack<double>;
inline double plain(const One& number) { return number.values()[0]; }

class DrawProgramme {
 public:
  DrawProgramme(const TrialQueue& queue, const Landscape& landscape);
  DrawProgramme(const DrawProgramme&) = delete;
  DrawProgramme& operator=(const DrawProgramme&) = delete;

  const kernels::Programme<One>& cells() const { return programme_; }
  Numbers trial_values() const;
  void size_variables() const;

  // Gives the rows their gaps, and returns the cost. If the climb is starting, it first places the levels.
  double take(const Trial& trial, bool is_starting) const;
  // Returns the weights for Landscape::differentiate.
  Numbers weights(double cost_weight) const;
  double sensitivity() const;
  // Fills in the springs' changes, and returns the cost's. That is nothing if the model is not convex.
  // If it `may_guess`, a few draws may give the curvature for them all.
  std::optional<double> minimise(double cost_weight, bool may_guess);

 private:
  // A draw's part of the model, with its own unknowns eliminated.
  struct Block {
    std::vector<int> unknowns;
    std::vector<int> common;  // places among those
    std::vector<int> own;
    Eigen::MatrixXd matrix;  // in the common ones, with a further column for each set of forces
    Eigen::MatrixXd rule;  // the own ones are minus this times the common ones, and then a 1 for their forces
    bool is_convex = true;
  };

  bool has_tail() const { return layout_.search().tail < 1; }
  int level(std::size_t draw, int peak) const { return variables_ + static_cast<int>(draw) * extras_ + peak; }
  int surplus(std::size_t draw) const { return level(draw, peaks_); }
  int threshold() const { return level(draws_, 0); }
  int common_place(int unknown) const;
  double surplus_share() const;
  kernels::RowCells<One>& row(std::size_t measure, std::size_t draw, std::size_t period) const;
  kernels::RowCells<One>& tail_row(std::size_t draw) const {
    return programme_.row(static_cast<int>(draws_ * layout_.rows() + draw));
  }
  // Calls visit(its place among the draw's rows, its measure, its cells).
  template <class Visit>
  void for_each_row(std::size_t draw, Visit visit) const;
  double trial_of(int unknown) const { return plain(programme_.unknown(unknown).trial); }

  void place_levels(const Trial& trial, std::size_t draw) const;
  void place_threshold(const Numbers& costs) const;
  Eigen::VectorXd cost_gradient(std::size_t draw, Eigen::Index size) const;
  Eigen::MatrixXd assemble(std::size_t draw, double cost_weight) const;
  void attach_springs(Eigen::MatrixXd& matrix, const std::vector<int>& unknowns) const;
  void eliminate(std::size_t draw, double cost_weight);
  Eigen::VectorXd sum_gradients(std::size_t first) const;
  double spread_step(std::size_t draw, const Eigen::MatrixXd& common_step) const;

  const TrialLayout& layout_;
  const Landscape& landscape_;
  std::size_t draws_;
  int threads_;
  int variables_ = static_cast<int>(landscape_.variables().size());
  int peaks_;
  int extras_ = peaks_ + (has_tail() ? 1 : 0);  // the unknowns that each draw adds
  std::vector<One> scratch_;
  kernels::Programme<One> programme_;
  std::vector<int> common_;  // the unknowns that are
  std::vector<Block> blocks_;
};

}  // namespace episweep
