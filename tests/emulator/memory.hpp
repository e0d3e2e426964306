// A device's memory, with a record of which thread last touched each part.
#pragma once

#include <atomic>
#include <cstdlib>
#include <memory>
#include <stdexcept>

#include "ptx.hpp"

namespace emulator {

// What a kernel did wrong.
class Fault : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// Threads hold tickets, which rise from launch to launch, from block to block and from barrier to barrier.
struct Order {
  uint32_t launch = 0;   // the first ticket of the present launch,
  uint32_t block = 0;    // of its present block,
  uint32_t barrier = 0;  // and since that block's last barrier

  // Whether a card could make that access and this thread's in either order.
  bool is_concurrent(uint32_t other, uint32_t own) const {
    return other >= launch && other != own && (other < block || other >= barrier);
  }
};

void fill_with_junk(std::span<std::byte> memory);

struct Allocation {
  explicit Allocation(std::size_t size);

  bool holds(uint64_t address, std::size_t count) const {
    const uint64_t offset = address - reinterpret_cast<uint64_t>(bytes.get());
    return offset < size && count <= size - offset;
  }
  // False if the access races with an earlier one. Atomic accesses race only with plain ones.
  bool touch(uint64_t address, unsigned count, Use use, const Order& order, uint32_t ticket) const;

  struct Free {
    void operator()(void* memory) const { std::free(memory); }
  };
  struct Touches {
    uint32_t writer;
    uint32_t reader;
  };

  std::size_t size;
  std::unique_ptr<std::byte, Free> bytes;
  // Four planes, for the bytes at each place in a word. A wider access marks only the first, so most pages of
  // the others are never made.
  std::unique_ptr<Touches, Free> touches;
  // What the host has done with it, which tells a batch from the problem's tables and from scratch.
  struct Copies {
    std::atomic<bool> to_device = false;
    std::atomic<bool> to_host = false;
  };
  std::shared_ptr<Copies> copies = std::make_shared<Copies>();
};

}  // namespace emulator
