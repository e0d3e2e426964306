// The cost model: what each kernel's threads did. If EMULATOR_COUNTS names a file, it gets them as JSON at
// exit. If EMULATOR_IDLE_KERNELS names one, it gets the kernels that were never launched.
//
// Threads do not run in step here, so a warp is pieced together afterwards. It issues a basic block as often
// as its busiest thread ran it, and the n-th run of one access by each of its threads is one request to
// memory. That is exact where the threads keep together, and flatters loops within loops where they do not.
#pragma once

#include <map>
#include <string>

#include "memory.hpp"

namespace emulator {

inline constexpr unsigned warp_size = 32;

struct Traffic {
  uint64_t bytes = 0;    // that threads asked for
  uint64_t sectors = 0;  // of 32 bytes, that their requests touched
};

struct KernelCounts {
  uint64_t launches = 0;
  Instructions run;             // by threads
  Instructions issued;          // by warps
  uint64_t longest_thread = 0;  // instructions in one launch
  uint64_t local_accesses = 0;
  std::map<std::shared_ptr<Allocation::Copies>, Traffic> traffic;

  void add_warp(const Kernel& kernel, std::span<const Thread> warp);
};

bool is_counting();
void register_for_counts(const Kernel& kernel);
void record_download(std::size_t bytes);
void record_launch(const Kernel& kernel, const KernelCounts& counts);
// Such as "sir_macro::advance<sir_macro::NoPolicy, Pack<float, 1> >".
std::string readable_name(const Kernel& kernel);

}  // namespace emulator
