// What `episweep bench` measures.
#pragma once

#include "bench/load_meter.hpp"
#include "episweep/episweep.hpp"
#include "sweep/sweep.hpp"

namespace episweep {

// The name that stands for a GPU that answers at once.
inline constexpr const char* instant_backend = "instant";

// One run, with the design, and with writing and syncing the cube.
struct Repeat : Load {
  double kernel_seconds = 0;  // in which the busiest core, or GPU, was solving
  double stage_seconds = 0;   // that the CPU's threads spent in the model's stages, running or not
};

struct Timing {
  std::string backend;
  std::string hardware;
  int threads = 0;
  std::string precision;
  double tolerance = 0;
  std::string stored;
  std::uint64_t scenarios = 0;
  std::size_t bytes_down = 0;  // that a back end returns for each scenario
  std::vector<Repeat> repeats = {};
};

struct TimingPlan {
  // The sweep, with this as its sample's count if one is given.
  std::function<Sweep(std::optional<std::uint64_t> count)> make_sweep;
  std::string backend;
  RunOptions options;  // its cube is removed again
  int repeats;
  std::optional<double> seconds;  // if given, the count is chosen so that a repeat takes about that long
};

// Returns nothing if the options' `on_progress` stopped it.
std::optional<Timing> time_sweep(TimingPlan plan);

}  // namespace episweep
