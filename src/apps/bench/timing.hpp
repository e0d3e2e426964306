// What `episweep bench` measures.
#pragma once

#include "episweep/episweep.hpp"
#include "sweep/sweep.hpp"

namespace episweep {

// The name that stands for a card that answers at once.
inline constexpr const char* instant_backend = "instant";

struct Timing {
  std::string backend;
  std::string hardware;
  std::uint64_t scenarios = 0;
  double seconds = 0;          // with the design, and writing and syncing the cube
  double kernel_seconds = 0;   // in which the busiest core, or card, was solving
  std::size_t bytes_down = 0;  // that a back end returns for each scenario
};

// Runs `make_sweep(count)` into a cube at `options.output`, which is removed again. With `seconds`, the count
// is chosen to take about that long; without, it is not given. Nothing if `options` stopped it.
std::optional<Timing> time_sweep(const std::function<Sweep(std::optional<std::uint64_t> count)>& make_sweep,
                                 const std::string& backend, RunOptions options,
                                 std::optional<double> seconds);

}  // namespace episweep
