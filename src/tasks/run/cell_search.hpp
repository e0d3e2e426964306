// The searches across one cell's draws, with every worker on their trials.
#pragma once

#include "engine/engine.hpp"
#include "search/planner_batches.hpp"

namespace episweep {

class CellSearch {
 public:
  // It is told about what share of the search is done, and returns false if the run is to stop.
  using Report = std::function<bool(double share)>;

  // A trial of each search makes the later ones. `draws` has the cell's scenarios, and gets what is chosen.
  CellSearch(Engine& engine, std::span<const TrialLayout> searches, const Batch& draws, Report report);

  // Returns each search's finding, or nothing if the run is to stop. There need be no journal.
  std::optional<std::vector<Finding>> run(Journal* journal);
  // Returns each draw's objective under those findings, or NaN where it has none; and whether it is solved.
  std::optional<std::vector<std::pair<double, bool>>> try_out(const std::vector<Finding>& findings);

  // Returns a draw's place among the points and values of a trial.
  std::size_t place_of(std::size_t draw) const { return places_[draw]; }

 private:
  std::optional<Finding> search(std::size_t level, Journal* journal);
  void find_planner_inputs(const TrialLayout& layout);
  void give(std::size_t level, const Finding& finding) const;
  bool solve(std::size_t level, std::span<Trial* const> trials);
  bool solve_with_model(const TrialLayout& layout, std::span<Trial* const> trials);
  bool solve_with_planner(const TrialLayout& layout, Trial& trial);
  bool run_job(const Problem& problem, Job job);

  Engine& engine_;
  std::span<const TrialLayout> searches_;
  const Batch& draws_;
  Report report_;
  std::vector<std::size_t> order_;   // the draws, as the searches take them
  std::vector<std::size_t> places_;  // the inverse of that
  Batch planner_inputs_;             // in that order
  std::vector<char> is_solved_;      // likewise, in the last trial
  double share_ = 0;                 // of the first search, which takes nearly all of the time
};

}  // namespace episweep
