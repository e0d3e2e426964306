// The first draws of a summary's cell, which give its rules and begin its tally.
#pragma once

#include "cube/reader.hpp"
#include "engine/start.hpp"
#include "summary/tally_plan.hpp"

namespace episweep {

class FirstDraws {
 public:
  FirstDraws(const Layout& layout, const TallyPlan& plan, std::size_t count);

  // Reads the draws from a cube that has kept them all.
  void read(const CubeReader& cube, std::uint64_t cell);
  // Solves the draws. Returns false if that was stopped.
  bool solve(Engine& engine, const Problem& problem, const Design& by_cells, std::uint64_t cell,
             const std::function<bool()>& goes_on);
  // Takes draws from a batch of the cube's problem, whose first scenario is `draw`.
  void take(const Batch& batch, std::size_t draw);

  // Returns a tally of all the draws, whose rules come from the first `draws_for_rules`.
  CellTally begin_cell(std::size_t draws_for_rules) const;

 private:
  const Layout& layout_;
  const TallyPlan& plan_;
  std::size_t count_;
  std::map<const Variable*, std::vector<double>> values_;  // [draw][period]
};

}  // namespace episweep
