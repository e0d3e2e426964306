#include "run/trial.hpp"

#include <algorithm>

#include "support/error.hpp"
#include "support/random.hpp"
#include "support/stopwatch.hpp"

namespace episweep {

void require_valid_scenario(const Sweep& sweep, Engine& engine) {
  constexpr double most_seconds = 5;
  const Stopwatch watch;
  const std::uint64_t size = sweep.design.size();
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
    for (int scenario = 0; scenario < batch.count; ++scenario) {
      if (batch.status(scenario) != kernels::Status::invalid) found = true;
    }
    if (batch.first == 0) reason = static_cast<int>(batch.row(0)[kernels::common_column::reason]);
  };
  engine.run(sweep, {size, claim, consume, {}});
  if (found || claimed < size) return;
  refuse(sweep.name, "no scenario is valid: {}", sweep.declaration().all_reasons()[reason].advice);
}

double estimate_seconds(const Sweep& sweep, Engine& engine, std::uint64_t scenarios) {
  constexpr double trial_seconds = 0.25;
  const Stopwatch watch;
  const std::uint64_t size = sweep.design.size();
  RandomStream random(0);
  std::uint64_t claimed = 0;
  const auto claim = [&](std::uint64_t most) -> Span {
    if (claimed > 0 && (claimed >= size || watch.seconds() > trial_seconds)) return {};
    const std::uint64_t count = std::min(most, size);
    claimed += count;
    return {random.below(size - count + 1), count};
  };
  engine.run(sweep, {size, claim, [](const Batch& /*batch*/) {}, {}});
  return watch.seconds() * static_cast<double>(scenarios) / static_cast<double>(claimed);
}

}  // namespace episweep
