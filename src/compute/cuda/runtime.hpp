// Every call to the CUDA runtime and driver. Failures are thrown as std::runtime_error.
#pragma once

#include <cstddef>

#include "batch/batch.hpp"

struct CUstream_st;  // NOLINT(readability-identifier-naming): what cudaStream_t points to

struct CUfunc_st;  // NOLINT(readability-identifier-naming): likewise for CUfunction,
struct CUmod_st;   // NOLINT(readability-identifier-naming): and CUmodule

namespace episweep::cuda {

// One of the program's own, by its address, or one of a module.
struct Kernel {
  Kernel(const void* own = nullptr) : address(own) {}  // NOLINT(google-explicit-constructor)
  const void* address;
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

// Work is queued, and is known to be done only after `wait`.
class Stream {
 public:
  explicit Stream(int device);
  ~Stream();
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;

  // The current device belongs to the host thread, so each use from another thread starts with this.
  void select_device() const;
  void wait() const;
  // The same, ignoring errors: before memory that queued work may use is let go.
  void settle() const noexcept;

  std::size_t free_memory() const;
  Memory allocate_on_device(std::size_t bytes) const;
  Memory allocate_pinned(std::size_t bytes) const;

  void upload(void* to, const void* from, std::size_t bytes) const;
  void download(void* to, const void* from, std::size_t bytes) const;
  void fill(void* memory, unsigned char byte, std::size_t bytes) const;

  // How many of the kernel's threads fit on a multiprocessor at once.
  int resident_threads(const Kernel& kernel) const;
  template <class Argument>
  void launch(const Kernel& kernel, int blocks, Argument argument) const {
    launch_with(kernel, blocks, &argument);
  }

 private:
  void launch_with(const Kernel& kernel, int blocks, void* argument) const;

  int device_;
  CUstream_st* stream_ = nullptr;
};

}  // namespace episweep::cuda
