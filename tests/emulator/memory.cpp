#include "memory.hpp"

#include <algorithm>
#include <cstring>

namespace emulator {

void fill_with_junk(std::span<std::byte> memory) {
  static std::atomic<uint64_t> seed = 1;
  uint64_t junk = seed++;
  for (std::size_t at = 0; at < memory.size(); at += sizeof(junk)) {
    junk = junk * 6364136223846793005 + 1442695040888963407;
    std::memcpy(&memory[at], &junk, std::min(sizeof(junk), memory.size() - at));
  }
}

// The gap after it keeps a small overrun out of the next allocation.
Allocation::Allocation(std::size_t wanted)
    : size(wanted),
      bytes(static_cast<std::byte*>(std::aligned_alloc(256, (wanted + 4096) / 256 * 256))),
      touches(static_cast<Touches*>(std::calloc(wanted + 4, sizeof(Touches)))) {
  if (!bytes || !touches) throw std::bad_alloc();
  fill_with_junk({bytes.get(), size});
}

bool Allocation::touch(uint64_t address, unsigned count, Use use, const Order& order, uint32_t ticket) const {
  constexpr uint32_t atomic = 1U << 31U;
  const uint64_t offset = address - reinterpret_cast<uint64_t>(bytes.get());
  Touches* first = touches.get() + offset % 4 * (size / 4 + 1) + offset / 4;
  for (Touches& word : std::span(first, (count + 3) / 4)) {
    const bool both_atomic = use == Use::atom && (word.writer & atomic) != 0;
    if (!both_atomic && order.is_concurrent(word.writer & ~atomic, ticket)) return false;
    const bool read_by_another = order.is_concurrent(word.reader, ticket);
    if (use == Use::ld) {
      if (!read_by_another) word.reader = ticket;
    } else {
      if (read_by_another) return false;
      word.writer = ticket | (use == Use::atom ? atomic : 0);
    }
  }
  return true;
}

}  // namespace emulator
