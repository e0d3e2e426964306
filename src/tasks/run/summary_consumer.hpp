// The second half of a run with [summary]: once the cube has its kept draws, the rest go into tallies.
#pragma once

#include <mutex>

#include "cube/reader.hpp"
#include "run/run.hpp"
#include "summary/tally_plan.hpp"
#include "support/output_file.hpp"
#include "support/stopwatch.hpp"

namespace episweep {

// Of memory, and as much again in the cube.
double tally_bytes(const Layout& layout);
// Refuses a summary whose tallies would not fit in memory.
void require_room_for_tallies(const Layout& layout);
// Those that a cube with this layout is to have: for a summary, its draws in all of its cells.
std::uint64_t count_scenarios(const Layout& layout);

// What a problem must keep on its back end for the plan's tally. The second has its batches tallied, and each
// of those then needs its cell's rules.
std::vector<Wanted> wanted_for_tally(const TallyPlan& plan, const Declaration& declared);
Problem with_tally(Problem problem, const TallyPlan& plan);

class SummaryRun {
 public:
  // The layout's variables must be bound to their sources.
  SummaryRun(const Sweep& sweep, const Layout& layout, const RunOptions& options);

  // Goes on from the cube's own tallies. Call it before `grow`, which only fills what they lack.
  void resume(const CubeReader& cube);
  // Starts from an earlier summary of fewer draws, or else says why it cannot.
  void grow(const CubeReader& old);
  std::uint64_t count_pending() const;

  // `task` is that of the kept draws.
  void run(Engine& engine, const Task& task, const OutputFile& output, RunReport& report);

 private:
  void take_share(CellTally& cell, std::uint64_t first_to_share) const;
  bool begin_cells(Engine& engine, const Task& task, const OutputFile& output, const Design& by_cells);
  // Tells how far it is, and saves if that is due. False if it is to stop.
  bool tick(const OutputFile& output, std::uint64_t done,
            const std::function<std::unique_lock<std::mutex>()>& hold);
  void save(const OutputFile& output, const std::function<std::unique_lock<std::mutex>()>& hold);

  const Sweep& sweep_;
  const Layout& layout_;
  const RunOptions& options_;
  TallyPlan plan_;
  std::vector<CellTally> cells_;
  std::uint64_t reused_ = 0;
  bool is_saved_ = true;
  Stopwatch since_saving_;
  double saving_seconds_ = 0;
};

}  // namespace episweep
