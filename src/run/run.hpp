// Running a sweep into a cube, from the start or from where it stopped.
#pragma once

#include "cube/layout.hpp"
#include "engine/engine.hpp"

namespace episweep {

// A failure after which the cube holds all that was checkpointed, and resumes.
class ResumableError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

Path output_path(const Sweep& sweep, const RunOptions& options);
// The whole sweep's, or the shard's.
Layout layout_for_run(const Sweep& sweep, const std::string& backend, const RunOptions& options);

RunReport run_sweep(const Sweep& sweep, Engine& engine, const RunOptions& options);

}  // namespace episweep
