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

  struct CellChoice {
    bool is_optimal() const {
      return std::ranges::all_of(findings,
                                 [](const Finding& finding) { return finding.verdict == Verdict::optimal; });
    }

    std::vector<Finding> findings;         // by search
    std::vector<std::size_t> places = {};  // of the draws in the controls, if each has its own
    std::vector<bool> is_solved = {};      // by draw, if the cell fails because some draw is not
  };

  void complete(const Batch& batch) override;
  // Each of these returns false if the run is to stop.
  bool goes_on(const std::string& activity, double under_way) const;
  bool choose_for_all_cells(Engine& engine);
  bool choose_for_cell(Engine& engine, std::uint64_t cell, Journal& journal);
  bool find_regrets(Engine& engine, Journal& journal);
  void average_regrets();

  const Sweep& sweep_ = run_.sweep;
  const Layout& layout_ = run_.layout;
  std::size_t axis_;  // the dimension that the choice is across
  std::uint64_t draws_;
  Problem inputs_problem_;
  std::vector<Search> searches_;
  std::vector<TrialLayout> trials_;  // by search
  int another_unsolved_;             // the column that marks a draw whose cell failed because of another draw
  std::vector<CellChoice> choices_;  // by cell
  Numbers regrets_;       // by scenario; at first each holds the draw's objective under the common choice
  Numbers mean_regrets_;  // by cell
};

}  // namespace episweep
