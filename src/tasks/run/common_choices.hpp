// [optimise] with `across`: one choice for all the draws of each cell. The searches come first, a cell at a
// time with every worker on its draws. The cube's scenarios are then solved under what they found.
#pragma once

#include "backend/make_workers.hpp"
#include "compile/setup.hpp"
#include "cube/layout.hpp"
#include "engine/engine.hpp"
#include "run/search_journal.hpp"
#include "sweep/sweep.hpp"

namespace episweep {

class CommonChoices {
 public:
  static constexpr std::uint64_t usual_trials = 50;  // for planning

  // Refuses draws that would not fit in memory. The arguments must outlive it.
  CommonChoices(const Sweep& sweep, const Setup& setup, const Layout& layout, const Execution& execution);

  // False if it was stopped.
  bool find(Engine& engine, const OutputFile& output);
  // Fills in the chosen columns of a batch of the cube's scenarios. For any thread.
  void give(const Batch& batch) const;

 private:
  std::uint64_t scenario_of(std::uint64_t cell, std::uint64_t draw) const;
  bool goes_on(const std::string& activity) const;
  bool find_for_cell(Engine& engine, std::uint64_t cell, Journal& journal);
  bool solve(Engine& engine, std::span<Trial> trials, const std::string& activity);
  bool find_regrets(Engine& engine, const OutputFile& output, Journal& journal);

  const Sweep& sweep_;
  const Layout& layout_;
  const Execution& execution_;
  std::uint64_t draws_;
  std::uint64_t stride_;
  Problem inputs_problem_;
  Search search_;
  TrialLayout trials_;
  int another_unsolved_;          // the column that says so
  Batch inputs_;                  // of the present cell's draws
  std::vector<char> was_solved_;  // each of those, at the last point
  std::vector<Finding> findings_;
  std::map<std::uint64_t, std::vector<char>> solved_in_failed_cells_;
  // By scenario. A regret is at first the draw's objective under the common choice.
  Numbers regrets_;
  Numbers mean_regrets_;
};

}  // namespace episweep
