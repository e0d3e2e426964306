// The consumer for [optimise] with `across`, which makes one choice for all the draws of each cell. It first
// searches a cell at a time, with every worker on its draws, and then stores the scenarios under those
// choices.
#pragma once

#include "run/cube_consumer.hpp"
#include "run/search_journal.hpp"

namespace episweep {

class CommonChoiceConsumer final : public CubeConsumer {
 public:
  // Refuses draws that would not fit in memory.
  explicit CommonChoiceConsumer(CubeRun& run);

  std::uint64_t solves_left() const override { return usual_trials * run_.pending; }
  std::optional<Span> plain_span() const override { return std::nullopt; }
  bool take_batches(Engine& engine) override;
  void finish(RunReport& report) override;

 private:
  static constexpr std::uint64_t usual_trials = 50;

  void complete(const Batch& batch) override;
  // Each of these returns false if the run is to stop.
  bool goes_on(const std::string& activity) const;
  bool choose_for_all_cells(Engine& engine);
  bool choose_for_cell(Engine& engine, std::uint64_t cell, Journal& journal);
  bool solve(Engine& engine, std::span<Trial> trials, const std::string& activity);
  bool find_regrets(Engine& engine, Journal& journal);
  void average_regrets();

  const Sweep& sweep_ = run_.sweep;
  const Layout& layout_ = run_.layout;
  std::size_t axis_;  // the dimension that the choice is across
  std::uint64_t draws_;
  Problem inputs_problem_;
  Search search_;
  TrialLayout trials_;
  int another_unsolved_;           // the column that marks a draw whose cell failed because of another draw
  Batch inputs_;                   // the present cell's draws
  std::vector<char> was_solved_;   // whether each of those was solved at the last point
  std::vector<Finding> findings_;  // by cell
  std::map<std::uint64_t, std::vector<char>> solved_in_failed_cells_;
  Numbers regrets_;       // by scenario; at first each holds the draw's objective under the common choice
  Numbers mean_regrets_;  // by cell
};

}  // namespace episweep
