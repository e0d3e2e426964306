// A back end solves batches, for one host thread at a time.
#pragma once

#include <atomic>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "batch/batch.hpp"

namespace episweep {

// A GPU or its driver has failed. The CPU can still do the work.
class CardFailure : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// What a back end has done so far in one of a model's stages.
struct StageWork {
  double scenarios = 0;  // that have been through it
  double seconds = 0;    // that they took, on a CPU
};
using WorkDone = std::array<StageWork, kernels::most_stages>;

class Backend {
 public:
  virtual ~Backend() = default;
  // Gets the problem's solver ready, which for a user's model may mean compiling it. Solving does that too.
  virtual void load(const Problem& problem, const Announce& /*announce*/) { batch_size(problem); }
  // Returns the size of batch that suits it.
  virtual int batch_size(const Problem& problem) = 0;
  // Takes the batch through the steps of its route, which fills what it returns. Returns false if it gave up
  // because `stop` was set. A card cannot take the fallback's route.
  virtual bool solve(const Batch& batch, const std::atomic<bool>& stop) = 0;

  // Allocates the memory of its batches.
  virtual Memory allocate(std::size_t bytes) { return allocate_memory(bytes); }
  // Returns the time so far in which its core, or its card, was solving.
  virtual double kernel_seconds() const { return 0; }
  // This may be read from any thread, and counts the work on batches that are not finished too.
  virtual WorkDone work_done() const { return {}; }
  // Returns about how many scenarios' worth of its batch's searches are done. Any thread may read it.
  virtual double searches_under_way() const { return 0; }
  // A check sets this. A cramped GPU has slots for only half of a step's scenarios, and takes short rounds,
  // so that a small batch meets all that a large one would. No result may change.
  virtual void set_cramped(bool /*is_cramped*/) {}
  // Whether it stands for a worker of another rank.
  virtual bool is_remote() const { return false; }
  // Returns a name such as "CUDA device 0 (RTX 4090)", or an empty text for a CPU.
  virtual std::string card() const { return {}; }
};

using Backends = std::vector<std::unique_ptr<Backend>>;

// The back ends that solve one run.
struct Workers {
  std::string name;      // cuda, cpu, scalar or all
  std::string hardware;  // for people
  // Each has a thread that designs, solves and stores its own batches.
  Backends cores;
  // These are cards' streams and other ranks' workers. Each has a thread that only hands batches over; a pool
  // of `feeders` threads designs and stores them.
  Backends fed;
  int feeders = 0;
};

}  // namespace episweep
