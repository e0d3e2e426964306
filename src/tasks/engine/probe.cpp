#include "engine/probe.hpp"

#include <algorithm>

#include "backend/cpu_backend.hpp"
#include "support/random.hpp"
#include "support/stopwatch.hpp"

namespace episweep {

std::optional<int> find_why_none_is_valid(Engine& engine, const Problem& problem, const Design& design) {
  constexpr double most_seconds = 5;
  constexpr double too_costly_microseconds = 1e4;  // to solve twice
  if (problem.effort.microseconds > too_costly_microseconds) {
    Batch first;
    first.reset(problem, 0, 1, Route::inputs);
    design.fill(first);
    if (prepare_on_cpu(first)[0] != 0) return std::nullopt;
  }
  const Stopwatch watch;
  const std::uint64_t size = design.size();
  std::atomic<bool> found = false;
  std::atomic<int> reason = 0;
  std::uint64_t claimed = 0;
  const auto claim = [&](std::uint64_t most) -> Span {
    if (found || watch.seconds() > most_seconds) return {};
    const Span span{claimed, std::min({most, claimed + 1, size - claimed})};
    claimed += span.count;
    return span;
  };
  const auto consume = [&](const Batch& batch) {
    if (batch.totals().with(Status::invalid) < static_cast<std::uint64_t>(batch.count())) found = true;
    if (batch.first() == 0) reason = static_cast<int>(batch.value(kernels::common_column::reason, 0));
  };
  engine.run(problem, design, {size, claim, consume, [&](std::uint64_t /*done*/) { return !found; }});
  return found || claimed < size ? std::nullopt : std::optional<int>(reason);
}

double measure_rate(Engine& engine, const Problem& problem, const Design& design) {
  constexpr double trial_seconds = 0.25;
  const Stopwatch watch;
  const std::uint64_t size = design.size();
  RandomStream random(0);
  std::uint64_t claimed = 0;
  std::atomic<std::uint64_t> done = 0;
  const auto claim = [&](std::uint64_t most) -> Span {
    if (claimed > 0 && (claimed >= size || watch.seconds() > trial_seconds)) return {};
    const std::uint64_t count = std::min(most, size);
    claimed += count;
    return {random.below(size - count + 1), count};
  };
  engine.run(problem, design, {size, claim, [&](const Batch& batch) { done += batch.concluded(); }});
  return static_cast<double>(done) / watch.seconds();
}

}  // namespace episweep
