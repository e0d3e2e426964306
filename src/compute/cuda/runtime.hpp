// Every call to the CUDA runtime and driver. Failures are thrown as std::runtime_error.
#pragma once

#include <cstddef>
#include <deque>

#include "batch/batch.hpp"
#include "cuda/algorithms.hpp"
#include "support/text.hpp"

struct CUfunc_st;   // NOLINT(readability-identifier-naming): what CUfunction points to
struct CUmod_st;    // NOLINT(readability-identifier-naming): what CUmodule points to
struct CUevent_st;  // NOLINT(readability-identifier-naming): what cudaEvent_t points to

namespace episweep::cuda {

inline int blocks_for(int items, int each = kernels::block_threads) { return (items + each - 1) / each; }

// A kernel is either one of the program's, known by its address, or one of a module.
struct Kernel {
  Kernel(kernels::NamedKernel named = {nullptr, ""})  // NOLINT(google-explicit-constructor)
      : address(named.address), name(named.name) {}

  const void* address;
  std::string name;
  CUfunc_st* loaded = nullptr;
};

// Machine code or PTX, loaded on the present device.
class Module {
 public:
  explicit Module(const std::string& code);
  Kernel kernel(const std::string& name) const;

 private:
  std::unique_ptr<CUmod_st, void (*)(CUmod_st*)> handle_;
};

// Work is queued, and is known to be done only after `wait`. A failure names the kernels that were queued.
class Stream : private kernels::Workspace {
 public:
  explicit Stream(int device);
  ~Stream() override;
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;

  // The current device belongs to the host thread, so each use from another thread starts with this.
  void select_device() const;
  void wait();
  // Waits and ignores errors. Call it before freeing memory that queued work may use.
  void settle() const noexcept;

  std::size_t free_memory() const;
  Memory allocate_on_device(std::size_t bytes) const;
  Buffer device_buffer() const;
  // The memory is pinned, which copies faster, unless the process has pinned much already or cannot pin more.
  Memory allocate_on_host(std::size_t bytes) const;

  void upload(void* to, const void* from, std::size_t bytes) const;
  void download(void* to, const void* from, std::size_t bytes);
  void fill(void* memory, unsigned char byte, std::size_t bytes) const;

  // How many of the kernel's threads fit on a multiprocessor at once.
  int resident_threads(const Kernel& kernel) const;
  template <class Argument>
  void launch(const Kernel& kernel, int blocks, Argument argument) {
    launch_with(kernel, blocks, &argument);
  }
  // Calls one of kernels/cuda/algorithms.hpp, which messages call `name`.
  void run_thrust(const char* name, const std::function<void(kernels::Workspace&)>& algorithm);
  // Waits for the work that `queue_up` queues, and returns how long the GPU took over it.
  double seconds_of(const std::function<void()>& queue_up);

 private:
  CUstream_st* stream() const override { return stream_; }
  std::byte* borrow(std::size_t bytes) override;
  void give_back() override { --borrowed_; }

  void launch_with(const Kernel& kernel, int blocks, void* argument);
  std::string describe_queued() const;

  int device_;
  CUstream_st* stream_ = nullptr;
  std::array<CUevent_st*, 2> events_{};
  Names queued_;                    // the kernels since the last wait
  std::deque<Buffer> temporaries_;  // Thrust's, which are kept from call to call
  std::size_t borrowed_ = 0;
};

}  // namespace episweep::cuda
