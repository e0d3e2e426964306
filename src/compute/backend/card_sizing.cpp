#include "backend/card_sizing.hpp"

#include <algorithm>
#include <cmath>

#include "support/error.hpp"
#include "support/text.hpp"

namespace episweep {

int count_slots(const Card& card, int resident_threads, bool in_float64, const Effort& effort) {
  if (!card.limits_launch_time) return card.multiprocessors * resident_threads;

  // A slow card's figures. The driver's limit is several seconds, and the streams share the time.
  constexpr double cycles_a_second = 1.2e9;
  constexpr double wanted_seconds = 0.25;
  constexpr double most_seconds = 2;
  constexpr double latency_cycles = 6;  // between a thread's instructions, however few threads there are
  constexpr double float32_lanes = 64;
  constexpr double float64_share = 0.6;
  const double cycles_a_thread =
      std::max(1.0, in_float64 ? float64_share * card.float64_slowdown / 2 : 0) / float32_lanes;
  const double instructions = std::max<double>(launch_allowance, effort.longest_piece);
  const double seconds_a_block = instructions * cycles_a_thread * kernels::block_threads / cycles_a_second;

  const double saturating_blocks = std::ceil(latency_cycles / cycles_a_thread / kernels::block_threads);
  const double blocks =
      std::min<double>(std::max(saturating_blocks, std::floor(wanted_seconds / seconds_a_block)),
                       std::max(1, resident_threads / kernels::block_threads));
  if (blocks * seconds_a_block > most_seconds) {
    fail(
        "it drives a display, and one launch of this sweep could take {}, which its driver would cut off. "
        "Lower step_budget or the horizon, or use a card without a display",
        format_duration(blocks * seconds_a_block));
  }
  return card.multiprocessors * static_cast<int>(blocks) * kernels::block_threads;
}

int card_batch_size(const Problem& problem, int slots, std::size_t device_bytes) {
  constexpr double usual_bytes = 128e6;
  constexpr double most_bytes = 1e9;  // to fill the card even with many paths
  // Searches end at different times, so their slots are refilled several times before the last ones run
  // alone.
  const double waves = problem.effort.searches ? 16 : (problem.effort.microseconds > 200 ? 8 : 1);
  const auto width = static_cast<double>(problem.widths.batch());
  const double on_host = std::max(usual_bytes / width, std::min<double>(slots, most_bytes / width));
  const double on_card =
      static_cast<double>(device_bytes) /
      (width + static_cast<double>(problem.widths.paths + problem.widths.work + sizeof(int)));
  const auto size = static_cast<int>(std::min({waves * slots, on_host, on_card}));
  return std::max(1, size / kernels::block_threads) * kernels::block_threads;
}

}  // namespace episweep
