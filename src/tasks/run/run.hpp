// Runs a sweep into a cube, from the start or from where it stopped.
#pragma once

#include "cube/layout.hpp"
#include "engine/start.hpp"
#include "sweep/sweep.hpp"

namespace episweep {

// A failure after which the cube holds all that was checkpointed, and resumes.
class ResumableError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

struct RunResult {
  RunReport report;
  std::string hardware;
  // These are warnings about the scenarios that this run solved, if the cube has no dataset `doubts`.
  std::optional<Names> doubts;
};

struct DryRun {
  Layout layout;  // the whole sweep's, or the shard's
  double seconds;
  std::string backend;
  std::string hardware;
};

void check_run_options(const RunOptions& options);
Path output_path(const Sweep& sweep, const RunOptions& options);
// If the run resumes a cube, the sweep gets the defaults that the cube began with.
Sweep read_sweep_to_run(std::string text, const Path& path, const RunOptions& options);

RunResult run_into_cube(const Sweep& sweep, const RunOptions& options, Cluster* cluster = nullptr);
// This runs on the engine that `engine_for` gives, which the caller keeps.
RunResult run_into_cube(const Sweep& sweep, const RunOptions& options,
                        const std::function<Engine&(const Task&)>& engine_for);
DryRun dry_run(const Sweep& sweep, const RunOptions& options, Cluster* cluster = nullptr);

}  // namespace episweep
