// The consumer for [summary]. Once the cube has its kept draws, it adds the rest to the tallies.
#pragma once

#include "cube/reader.hpp"
#include "run/consumer.hpp"
#include "run/cube_run.hpp"
#include "run/summary_progress.hpp"
#include "support/stopwatch.hpp"

namespace episweep {

// The tallies take this much memory, and as much again in the cube.
double tally_bytes(const Layout& layout);
// Refuses a summary whose tallies would not fit in memory.
void require_room_for_tallies(const Layout& layout);
// Counts the scenarios of a finished cube. For a summary these are all the draws of all its cells.
std::uint64_t count_scenarios(const Layout& layout);

// Returns what a problem must keep on its back end for the plan's tally.
std::vector<Wanted> wanted_for_tally(const TallyPlan& plan, const Declaration& declared);
// Has the problem's batches tallied. Each of them then needs its cell's rules.
Problem with_tally(Problem problem, const TallyPlan& plan);

class SummaryConsumer final : public Consumer {
 public:
  // Starts from the tallies of a cube that is resumed, and fills their gaps from one that is reused.
  explicit SummaryConsumer(const CubeRun& run);

  std::uint64_t solves_left() const override;
  bool take_batches(Engine& engine) override;
  void consume(const Batch& batch) override { progress_->gather(batch); }
  void finish(RunReport& report) override;
  bool can_resume() const override { return true; }

 private:
  // Starts from an earlier summary of fewer draws, or else says why it cannot.
  void grow(const CubeReader& old);
  void take_share(CellTally& cell, std::uint64_t first_to_share) const;
  std::uint64_t count_done() const;
  // Each of these returns false if the run is to stop. A tick reports progress, and saves if that is due.
  bool begin_cells(Engine& engine, const Design& by_cells);
  bool tick(std::uint64_t done);
  void save();

  const CubeRun& run_;
  const Layout& layout_ = run_.layout;
  TallyPlan plan_;
  std::vector<CellTally> cells_;
  std::optional<SummaryProgress> progress_;  // there is none until every cell has begun
  std::uint64_t pending_at_start_ = 0;
  std::uint64_t reused_ = 0;
  bool is_saved_ = true;
  Stopwatch since_saving_;
  double saving_seconds_ = 0;
};

}  // namespace episweep
