// Runs a kernel's threads, one after another.
#pragma once

#include "memory.hpp"

namespace emulator {

using Allocations = std::vector<std::shared_ptr<Allocation>>;

class Launch {
 public:
  Launch(const Kernel& kernel, std::span<std::byte> argument, Allocations memory, unsigned block_threads,
         bool is_timed);

  // A card promises no order, so launches take turns to go backwards. Throws a Fault. If it is timed, it
  // returns the most instructions that a thread took.
  uint64_t run(unsigned blocks, bool backwards);

 private:
  friend Thread;

  void run_block(unsigned block);
  template <class Step>
  void take_turns(Step step);
  // Hands the values over in each warp that waits to shuffle. False if none does.
  bool exchange_within_warps();
  // Moves the allocation that holds the address to the front of the list.
  void find_allocation(Thread& thread, Use use, uint64_t address, unsigned bytes);
  void check_global(Thread& thread, Use use, uint64_t address, unsigned bytes, unsigned site);
  [[noreturn]] void blame(const Thread& thread, const char* what, Use use, unsigned bytes) const;

  const Kernel& kernel_;
  std::span<std::byte> argument_;
  Allocations memory_;
  Allocation shared_;
  std::vector<Thread> threads_;
  std::vector<uint32_t> visits_;
  Order order_;
  bool backwards_ = false;
  bool counting_;
  bool is_timed_;
};

}  // namespace emulator
