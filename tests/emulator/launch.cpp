#include "launch.hpp"

#include <algorithm>
#include <string>

#include "counts.hpp"

namespace emulator {
namespace {

std::atomic<uint32_t> next_ticket = 1;

bool is_within(std::span<const std::byte> memory, uint64_t address, unsigned bytes) {
  const uint64_t offset = address - reinterpret_cast<uint64_t>(memory.data());
  return offset < memory.size() && bytes <= memory.size() - offset;
}

}  // namespace

Frame::Frame(Thread& thread, std::span<std::byte> memory) : thread_(thread) {
  fill_with_junk(memory);
  thread.frames.push_back(memory);
}

// As the PTX manual defines the source lane.
void Thread::begin_shuffle(Shuffle::Mode mode, uint32_t value, uint32_t by, uint32_t limits, uint32_t members,
                           unsigned site) {
  const int lane = static_cast<int>(index % warp_size);
  const int step = static_cast<int>(by & 31U);
  const int segment = static_cast<int>(limits >> 8U & 31U);
  const int bound = (lane & segment) | (static_cast<int>(limits & 31U) & ~segment);
  const int source =
      std::array{lane - step, lane + step, lane ^ step, (lane & segment) | (step & ~segment)}.at(mode);
  const bool is_in_range = mode == Shuffle::up ? source >= bound : source <= bound;
  shuffle = {site, members, value, static_cast<unsigned>(is_in_range ? source : lane), is_in_range};
}

void* Thread::reach(Space space, Use use, uint64_t address, unsigned bytes, unsigned site) {
  if ((address & (bytes - 1)) != 0) launch->blame(*this, "a misaligned", use, bytes);
  auto* on_host = reinterpret_cast<void*>(address);  // NOLINT(performance-no-int-to-ptr)
  if (space == Space::shared) {
    const Allocation& shared = launch->shared_;
    const Order in_block{launch->order_.block, launch->order_.block, launch->order_.barrier};
    if (address + bytes > shared.size) launch->blame(*this, "an out-of-bounds shared", use, bytes);
    std::byte* cell = shared.bytes.get() + address;
    if (!shared.touch(reinterpret_cast<uint64_t>(cell), bytes, use, in_block, ticket))
      launch->blame(*this, "a data race in a shared", use, bytes);
    return cell;
  }
  if (space != Space::global) {
    for (const std::span<std::byte> frame : frames) {
      if (is_within(frame, address, bytes)) return ++local_accesses, on_host;
    }
    if (space == Space::local) launch->blame(*this, "an out-of-bounds local", use, bytes);
    if (use == Use::ld && is_within(launch->argument_, address, bytes)) return on_host;
  }
  for (const std::span<const std::byte> table : launch->kernel_.tables) {
    if (use == Use::ld && is_within(table, address, bytes)) return on_host;
  }
  launch->check_global(*this, use, address, bytes, site);
  return on_host;
}

Launch::Launch(const Kernel& kernel, std::span<std::byte> argument, Allocations memory,
               unsigned block_threads, bool is_timed)
    : kernel_(kernel),
      argument_(argument),
      memory_(std::move(memory)),
      shared_(kernel.shared_bytes),
      threads_(block_threads),
      visits_(block_threads * kernel.blocks.size()),
      counting_(is_counting()),
      is_timed_(is_timed) {}

void Thread::require_global(uint64_t address, unsigned bytes) {
  launch->find_allocation(*this, Use::ld, address, bytes);
}

void Launch::find_allocation(Thread& thread, Use use, uint64_t address, unsigned bytes) {
  if (memory_.empty() || !memory_[0]->holds(address, bytes)) {
    const auto found = std::find_if(memory_.begin(), memory_.end(), [&](const auto& allocation) {
      return allocation->holds(address, bytes);
    });
    if (found == memory_.end()) blame(thread, "an out-of-bounds", use, bytes);
    std::iter_swap(memory_.begin(), found);  // the next access is likely there too
  }
}

void Launch::check_global(Thread& thread, Use use, uint64_t address, unsigned bytes, unsigned site) {
  find_allocation(thread, use, address, bytes);
  if (!memory_[0]->touch(address, bytes, use, order_, thread.ticket))
    blame(thread, "a data race in a", use, bytes);
  // Accesses on different sides of a barrier are never one request.
  const uint64_t place = thread.callers + site + (uint64_t{order_.barrier} << 40U);
  if (counting_ && use != Use::atom) thread.accesses.push_back({place, address, bytes, memory_[0].get()});
}

void Launch::blame(const Thread& thread, const char* what, Use use, unsigned bytes) const {
  throw Fault(std::string(what) + (use == Use::ld ? " read" : " write") + " of " + std::to_string(bytes) +
              " bytes, by thread " + std::to_string(thread.index) + " of block " +
              std::to_string(thread.block) + " of " + readable_name(kernel_));
}

uint64_t Launch::run(unsigned blocks, bool backwards) {
  backwards_ = backwards;
  order_.launch = next_ticket;
  KernelCounts counts;
  for (unsigned turn = 0; turn < blocks; ++turn) {
    run_block(backwards ? blocks - 1 - turn : turn);
    for (std::size_t first = 0; (counting_ || is_timed_) && first < threads_.size(); first += warp_size)
      counts.add_warp(kernel_, std::span(threads_).subspan(first, warp_size));
  }
  record_launch(kernel_, counts);
  return is_timed_ ? counts.longest_thread : 0;
}

// Every thread runs as far as the next barrier.
template <class Step>
void Launch::take_turns(Step step) {
  order_.barrier = next_ticket.fetch_add(threads_.size());
  for (std::size_t turn = 0; turn < threads_.size(); ++turn) {
    Thread& thread = threads_[backwards_ ? threads_.size() - 1 - turn : turn];
    thread.ticket = order_.barrier + thread.index;
    step(thread);
  }
}

void Launch::run_block(unsigned block) {
  order_.block = next_ticket;
  fill_with_junk({shared_.bytes.get(), shared_.size});
  if (counting_ || is_timed_) std::fill(visits_.begin(), visits_.end(), 0);
  for (unsigned index = 0; index < threads_.size(); ++index)
    threads_[index] = {this, block, index, 0, &visits_[index * kernel_.blocks.size()]};
  if (const auto* plain = std::get_if<0>(&kernel_.run))
    return take_turns([&](Thread& thread) { (*plain)(thread, argument_.data()); });

  const auto destroy = [](void* frame) { std::coroutine_handle<>::from_address(frame).destroy(); };
  std::vector<std::unique_ptr<void, decltype(destroy)>> frames;
  for (Thread& thread : threads_)
    frames.emplace_back(std::get<1>(kernel_.run)(thread, argument_.data()).handle.address());
  const auto resume = [&](const Thread& thread) {
    const auto handle = std::coroutine_handle<>::from_address(frames[thread.index].get());
    if (!handle.done()) handle.resume();
  };
  const auto is_done = [](const auto& frame) {
    return std::coroutine_handle<>::from_address(frame.get()).done();
  };
  while (!std::all_of(frames.begin(), frames.end(), is_done)) {
    take_turns(resume);
    // A shuffle orders no memory, so the threads keep their tickets.
    while (exchange_within_warps()) {
      for (Thread& thread : threads_) {
        if (std::exchange(thread.shuffle.site, 0) != 0) resume(thread);
      }
    }
  }
}

bool Launch::exchange_within_warps() {
  bool any = false;
  for (Thread& thread : threads_) {
    Shuffle& own = thread.shuffle;
    if (own.site == 0) continue;
    const Thread* warp = &threads_[thread.index - thread.index % warp_size];
    for (unsigned lane = 0; lane < warp_size; ++lane) {
      const bool is_member = (own.members >> lane & 1U) != 0;
      if (is_member ? warp[lane].shuffle.site != own.site : lane == own.source)
        throw Fault("a shuffle that lane " + std::to_string(lane) + " takes no part in, by thread " +
                    std::to_string(thread.index) + " of " + readable_name(kernel_));
    }
    own.taken = warp[own.source].shuffle.given;
    any = true;
  }
  return any;
}

}  // namespace emulator
