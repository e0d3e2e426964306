// The short runs by which `auto` compares the CPU with the GPUs, on batches from all over the design. If the
// task allows, an engine keeps what it solves, so that the winner does not solve it again.
#pragma once

#include "engine/engine.hpp"
#include "engine/task.hpp"

namespace episweep {

struct CpuTrial {
  double rate;  // in scenarios a second
  // For each of the model's stages, the share of a mean scenario's cost that one pass through it stands for.
  std::array<double, kernels::most_stages> shares;
};

CpuTrial try_cores(Engine& cores, const Task& task);

// Returns the GPUs' rate. A GPU's batch may take long, so the work on unfinished ones counts too, at what it
// cost the CPU. GPUs that are not ahead after `patience` seconds are stopped, as they are if `goes_on` says
// so.
double try_cards(Engine& cards, const Task& task, const CpuTrial& cpu, double patience,
                 const std::function<bool()>& goes_on);

}  // namespace episweep
