#include "backend/instant_card.hpp"

#include <algorithm>
#include <cstring>

#include "backend/card_sizing.hpp"
#include "support/text.hpp"

namespace episweep {
namespace {

class InstantStream final : public Backend {
 public:
  int batch_size(const Problem& problem) override {
    constexpr int slots = 128 * 512;
    return card_batch_size(problem, slots, std::size_t{4} << 30U);
  }

  // The memory is written once, so that its pages are real, as pinned ones are.
  Memory allocate(std::size_t bytes) override {
    Memory memory = allocate_memory(bytes);
    std::memset(memory.get(), 0, bytes);
    return memory;
  }

  bool solve(const Batch& batch, const std::atomic<bool>& /*stop*/) override {
    std::memset(batch.statuses().data(), static_cast<int>(Status::solved), batch.count());
    const kernels::Column& doubts = batch.problem().column(kernels::common_column::doubts);
    if (doubts.area != kernels::Area::work) std::ranges::fill(batch.bytes(doubts), std::byte{});
    batch.totals() = {};
    std::ranges::fill(batch.tally(), 0);
    batch.totals().cells[static_cast<int>(Status::solved)] = batch.count();
    return true;
  }
};

}  // namespace

Workers instant_card(int feeders) {
  Workers workers{.name = "instant", .hardware = count_of(feeders, "thread"), .feeders = feeders};
  for (int stream = 0; stream < streams_a_card; ++stream)
    workers.fed.push_back(std::make_unique<InstantStream>());
  return workers;
}

}  // namespace episweep
