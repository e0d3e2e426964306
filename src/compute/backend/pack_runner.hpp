// Runs a stage on a CPU's packs of scenarios. Where the stage says that its lanes have come apart (see
// Round::regroup), they are moved between packs, so that none waits for a slow neighbour.
#pragma once

#include <atomic>
#include <deque>
#include <functional>
#include <optional>
#include <span>

#include "batch/batch.hpp"

namespace episweep {

class PackRunner {
 public:
  // The scenarios have the same number of periods. After each round that took its whole allowance, `on_work`
  // is told the instructions of all its scenarios.
  void run(const kernels::CpuStage& stage, std::size_t scratch_bytes, const kernels::BatchView& view,
           std::span<const int> scenarios, const std::atomic<bool>& stop,
           const std::function<void(double)>& on_work);

 private:
  // A seat is a lane of a pack. Seats are numbered through all the packs.
  struct Seat {
    int scenario = -1;  // -1 if it is free
    int phase = 0;
  };

  std::span<Seat> seats_of(int pack) {
    return std::span(seats_).subspan(static_cast<std::size_t>(pack) * lanes_, lanes_);
  }
  std::byte* scratch_of(int pack) { return scratches_[pack].reserve(scratch_bytes_); }
  int find_empty_pack();
  // Returns the phase that most lanes wait in, or nothing if it is better to begin a new pack.
  std::optional<int> phase_to_gather(bool has_new_scenarios) const;
  int gather(int phase);
  // A spare lane repeats another. Returns each lane's scenario.
  std::vector<int> fill_spare_lanes(int pack, int count);
  void copy_lane(int from, int to);
  void move_lane(int from, int to);

  int lanes_ = 0;
  bool is_single_ = false;
  std::size_t scratch_bytes_ = 0;
  std::vector<Seat> seats_;
  std::deque<Buffer> scratches_;
};

}  // namespace episweep
