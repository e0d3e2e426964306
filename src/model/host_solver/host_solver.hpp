// Newton's method on the host, for one scenario. It makes the generated solver's attempts with its pivots
// chosen afresh in each period, and it has a line search.
#pragma once

#include "host_solver/host_equations.hpp"
#include "perfect_foresight/trajectory.hpp"

namespace episweep::codegen {

using kernels::perfect_foresight::Attempt;

inline Number::Mask in_lane(bool value) { return Number::Mask::all(value); }

class HostSolver {
 public:
  using Path = kernels::perfect_foresight::Trajectory<Number, HostEquations>;

  // Why the guesses failed.
  struct Fault {
    double error = kernels::not_a_number;
    int equation = 0;  // these count from 1
    int period = 0;
    int operation = 0;  // if that left its domain
  };

  HostSolver(HostEquations equations, int periods, kernels::perfect_foresight::Anchor anchor);
  HostSolver(const HostSolver&) = delete;
  HostSolver& operator=(const HostSolver&) = delete;

  const Path& path() const { return *path_; }
  const Shape& shape() const { return equations_.shape(); }
  HostEquations& equations() { return equations_; }
  Cells cells() { return {scratch_.data()}; }
  // The periods must be no more than it was made for. The conditions must then be imposed again.
  void set_periods(int periods);

  Conditions conditions() const;
  // Sets the conditions that lie that share of the way between two.
  void impose(const Conditions& from, const Conditions& to, double share);
  void impose(const Conditions& given) { impose(given, given, 1); }
  // Sets the conditions that are not NaN. Past their horizon, their last exogenous values are repeated.
  void load(const Conditions& given);
  std::vector<double> values() const { return values_in(all_variables(), cell::value); }
  void set_values(const std::vector<double>& values, const std::vector<double>& step = {},
                  double length = 0) {
    set_values_in(all_variables(), values, step, length);
  }
  // Sets every period to the terminal values.
  void start_flat();

  bool solve_from_guesses();
  bool solve_from_here(int line_steps);
  // Takes a few of Newton's steps, for as long as they gain. Returns true if they come close enough for the
  // next stride of a homotopy.
  bool approach();
  // Records why a search has failed, unless an earlier one came nearer.
  void note_fault();

  Fault fault;
  int line_steps_taken = 0;

 private:
  Block all_variables() const { return {0, 0, shape().variables, Method::newton}; }
  std::vector<double> values_in(const Block& block, int part) const;
  void set_values_in(const Block& block, const std::vector<double>& values, const std::vector<double>& step,
                     double length);
  // Calls solve() for each block, as `block_`, until one fails.
  template <class Solve>
  bool solve_blocks(Solve solve);
  bool search_along_lines(int most_steps, std::optional<int> guess_steps = {});
  bool finish_with_plain_steps();

  // These work on `block_`.
  void take_step();
  bool search_in_block(int most_steps);
  bool approach_in_block();
  std::vector<double> newton_step();
  std::vector<double> weigh_equations();
  double sum_of_squares(const std::vector<double>& weights);
  Fault find_fault();
  std::optional<Fault> find_domain_exit();

  HostEquations equations_;
  std::vector<Number> scratch_;
  std::optional<Path> path_;
  kernels::Resumable whole_;  // the host never stops in the middle of a pass
  Block block_{};
  std::optional<Fault> blocked_by_;  // where the last whole step of a line search led
};

}  // namespace episweep::codegen
