// What a run does with its batches: store them in a cube, add them to a summary, or copy them into arrays.
// A run has a list of consumers, and gives the engine to each in turn.
#pragma once

#include "engine/engine.hpp"
#include "episweep/episweep.hpp"

namespace episweep {

class Consumer {
 public:
  virtual ~Consumer() = default;

  // About how many solves it still needs. The back end is chosen for the sum of these.
  virtual std::uint64_t solves_left() const = 0;
  // Returns its scenarios if it takes a stretch of the design as it is. A speed trial's results then serve
  // it.
  virtual std::optional<Span> plain_span() const { return std::nullopt; }

  // Has the engine solve what it needs, and hand each batch to `consume`. Returns false if it was stopped.
  virtual bool take_batches(Engine& engine) = 0;
  // Any of the engine's threads may call this.
  virtual void consume(const Batch& batch) = 0;
  // Saves what has been consumed, and adds it to the report. This is called even if `take_batches` has
  // failed.
  virtual void finish(RunReport& /*report*/) {}
  // Whether a run that fails now leaves something to resume.
  virtual bool can_resume() const { return false; }
};

}  // namespace episweep
