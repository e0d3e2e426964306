// The first draws of a summary's cell, which give its rules and begin its tally.
#pragma once

#include "cube/reader.hpp"
#include "engine/start.hpp"
#include "summary/tally_plan.hpp"

namespace episweep {

class FirstDraws {
 public:
  FirstDraws(const Layout& layout, const TallyPlan& plan, std::size_t count);

  // From a cube that has kept them all.
  void read(const CubeReader& cube, std::uint64_t cell);
  // Or else by solving them. False if that was stopped.
  bool solve(Engine& engine, const Problem& problem, const Design& by_cells, std::uint64_t cell,
             const std::function<bool()>& goes_on);
  // Or from a batch of the cube's problem, whose first scenario is that draw.
  void take(const Batch& batch, std::size_t draw);

  // The rules come from the first so many, and the tally has them all.
  CellTally begin_cell(std::size_t draws_for_rules) const;

 private:
  const Layout& layout_;
  const TallyPlan& plan_;
  std::size_t count_;
  std::map<const Variable*, std::vector<double>> values_;  // [draw][period]
};

}  // namespace episweep
