// Hands out a summary's draws, and gathers the tallies that come back. For any thread.
//
// A cell's tally takes in a batch only once it has all of the draws before it. So at any moment it is the
// summary of a sample of fewer draws, and one number says how far it has got.
#pragma once

#include <map>
#include <mutex>

#include "engine/job.hpp"
#include "summary/tally_plan.hpp"

namespace episweep {

class SummaryProgress {
 public:
  // Every cell must have begun. The scenarios are numbered as in Design::by_cells.
  SummaryProgress(const TallyPlan& plan, std::vector<CellTally>& cells);

  // The cells take turns, so that a running summary says something of each.
  Span claim(std::uint64_t most);
  void give_rules(const Batch& batch) const;
  void gather(const Batch& batch);
  // While this is held, the cells do not change.
  std::unique_lock<std::mutex> hold() { return std::unique_lock(mutex_); }

 private:
  // A stretch of one cell's draws waits for those before it. The fallback solver still has `owed` of them.
  struct Waiting {
    std::uint64_t end;
    std::uint64_t owed;
    Words words;
  };

  void join_neighbours(std::map<std::uint64_t, Waiting>::iterator entry);

  const TallyPlan& plan_;
  std::vector<CellTally>& cells_;
  std::vector<std::uint64_t> claimed_;  // up to this draw, in each cell
  std::size_t turn_ = 0;
  std::mutex mutex_;
  std::map<std::uint64_t, Waiting> waiting_;  // by the first scenario
};

}  // namespace episweep
