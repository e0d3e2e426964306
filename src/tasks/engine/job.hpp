// What a caller asks of the engine, beside the problem and the design.
#pragma once

#include <deque>
#include <functional>

#include "batch/batch.hpp"

namespace episweep {

struct Span {
  std::uint64_t first = 0;
  std::uint64_t count = 0;
};

struct Job {
  std::uint64_t total = 0;
  // Returns the next scenarios, at most `most`, or none at the end. Calls never overlap. Without it, the
  // scenarios are the `total` from `first` on, in order.
  std::function<Span(std::uint64_t most)> claim;
  // Gets each solved batch, on any of the engine's threads. A scenario that it leaves pending comes again
  // later, in a batch of its own.
  std::function<void(const Batch&)> consume;
  // The calling thread runs this about every 50 ms, with the count consumed so far. False stops the run.
  std::function<bool(std::uint64_t done)> tick;
  // One host thread does this first, while the others start solving.
  std::function<void()> on_start;
  // Gets each batch before it is solved, on any of the engine's threads, to fill in what the design does not,
  // such as its column `reused` or a summary's rules.
  std::function<void(const Batch&)> complete;
  // These two are for a job with no `claim`. The batches are solved already, in order, and go straight to
  // `consume`.
  std::uint64_t first = 0;
  std::deque<Batch>* solved_ahead = nullptr;
};

}  // namespace episweep
