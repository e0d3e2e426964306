// Something that solves batches, for one host thread at a time.
#pragma once

#include <atomic>
#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "batch/batch.hpp"

namespace episweep {

// The largest batch that suits a back end is the first of these that it reaches.
struct Appetite {
  int scenarios;
  double core_seconds;
  double path_bytes;
};

class Backend {
 public:
  virtual ~Backend() = default;
  virtual Appetite appetite() const = 0;
  // Gives every pending scenario a status. False if it gave up because `stop` was set.
  virtual bool solve(const Problem& problem, Batch& batch, const std::atomic<bool>& stop) = 0;
  // Time spent in the solver's stages so far.
  virtual double kernel_seconds() const { return 0; }
};

// The back ends of one run, each driven by its own thread.
struct Workers {
  std::string name;      // cuda, cpu or scalar
  std::string hardware;  // for people
  std::vector<std::unique_ptr<Backend>> backends;
};

}  // namespace episweep
