#include "backend/card_sizing.hpp"

#include <algorithm>
#include <cmath>

namespace episweep {

// A driver's limit is two seconds or more, and a display stutters long before that.
void RoundLength::observe(double seconds) {
  constexpr double wanted_seconds = 0.05;
  const double room = wanted_seconds / std::max(seconds, 1e-6);
  most_at_once_ = is_limited_ ? 1 : static_cast<int>(std::clamp(room, 1.0, 64.0));
  if (is_limited_)
    allowance_ = static_cast<int>(std::clamp<double>(allowance_ * std::min(room, 2.0), 1, usual_allowance));
}

int count_slots(const Card& card, int resident_threads, bool in_float64, const Effort& effort) {
  if (!card.limits_launch_time) return card.multiprocessors * resident_threads;

  // These figures are a slow card's. The driver's limit is several seconds, and the streams share the time.
  constexpr double cycles_a_second = 1.2e9;
  constexpr double wanted_seconds = 0.25;
  constexpr double latency_cycles = 6;  // between a thread's instructions, however few threads there are
  constexpr double float32_lanes = 64;
  constexpr double float64_share = 0.6;
  const double cycles_a_thread =
      std::max(1.0, in_float64 ? float64_share * card.float64_slowdown / 2 : 0) / float32_lanes;
  const double instructions = std::max<double>(RoundLength::usual_allowance, effort.longest_piece);
  const double seconds_a_block = instructions * cycles_a_thread * kernels::block_threads / cycles_a_second;

  const double saturating_blocks = std::ceil(latency_cycles / cycles_a_thread / kernels::block_threads);
  const double blocks =
      std::min<double>(std::max(saturating_blocks, std::floor(wanted_seconds / seconds_a_block)),
                       std::max(1, resident_threads / kernels::block_threads));
  return card.multiprocessors * static_cast<int>(blocks) * kernels::block_threads;
}

int card_batch_size(const Problem& problem, int slots, std::size_t device_bytes) {
  // A batch should take long enough to outweigh its small kernels and the host's waits. Searches also end at
  // different times, so their slots are refilled several times before the last ones run alone.
  // But nothing is saved until a batch ends, so costly ones get no more than a GPU solves in a few seconds.
  // A search that the host leads is held back by its one thread.
  constexpr double most_core_microseconds = 5e8;
  const double affordable = most_core_microseconds / problem.effort.microseconds;
  const double wanted = problem.searches.empty() ? std::clamp<double>(affordable, slots, 16.0 * slots)
                                                 : std::min(affordable / 20, 16.0 * slots);
  constexpr double usual_bytes = 64e6;
  constexpr double most_bytes = 256e6;     // to fill the GPU even with some paths
  constexpr double most_work_bytes = 2e9;  // so that an int can number the candidates for a tally's extremes
  const Widths& widths = problem.widths;
  const auto width = static_cast<double>(widths.batch());
  const double on_host = std::max(usual_bytes / width, std::min<double>(slots, most_bytes / width));
  // Those candidates take up to twice the room of the outcomes, and sorting them takes as much again.
  const auto work = static_cast<double>(widths.work);
  const double on_card =
      static_cast<double>(device_bytes) /
      (width + static_cast<double>(widths.paths + 2 * sizeof(int)) + (widths.tally > 0 ? 5 : 1) * work);
  const auto size = static_cast<int>(
      std::min({wanted, on_host, on_card, widths.tally > 0 ? most_work_bytes / work : on_card}));
  return std::max(1, size / kernels::block_threads) * kernels::block_threads;
}

}  // namespace episweep
