// Every call to the CUDA runtime. tests/simulated_cuda has a header of the same name for Thrust's host
// system.
#pragma once

#include <cuda_runtime.h>
#include <thrust/device_vector.h>
#include <thrust/mr/allocator.h>
#include <thrust/mr/disjoint_pool.h>
#include <thrust/mr/new.h>
#include <thrust/system/cuda/execution_policy.h>

#include <stdexcept>
#include <string>

#include "cuda/device_solver.hpp"

namespace episweep::kernels {

inline void check(cudaError_t error, const char* action) {
  if (error == cudaSuccess) return;
  cudaGetLastError();  // so that the next launch is not blamed for it
  throw std::runtime_error(std::string("CUDA error while ") + action + ": " + cudaGetErrorString(error));
}

// Compiled for the same architectures as the solvers, so a device that can load it can load them.
static __global__ void probe_kernel() {}

inline DeviceInfo query_device(int index) {
  DeviceInfo device;
  device.index = index;
  try {
    cudaDeviceProp properties{};
    check(cudaGetDeviceProperties(&properties, index), "reading the device's properties");
    device.name = properties.name;
    device.capability = 10 * properties.major + properties.minor;
    device.memory_bytes = properties.totalGlobalMem;
    int timeout = 0;
    check(cudaDeviceGetAttribute(&timeout, cudaDevAttrKernelExecTimeout, index),
          "reading the device's properties");
    device.limits_launch_time = timeout != 0;
    if (device.capability < EPISWEEP_OLDEST_ARCHITECTURE) {
      device.problem = "it is sm_" + std::to_string(device.capability) + ", and this build needs sm_" +
                       std::to_string(EPISWEEP_OLDEST_ARCHITECTURE) + " or later";
    }
  } catch (const std::runtime_error& error) {
    device.problem = error.what();
  }
  return device;
}

// Creates no context, so it takes no memory on cards that other processes use.
inline DeviceSurvey query_devices() {
  int driver = 0;
  if (cudaDriverGetVersion(&driver) != cudaSuccess || driver == 0)
    return {{}, "no NVIDIA driver is installed"};
  int count = 0;
  const cudaError_t error = cudaGetDeviceCount(&count);
  if (error == cudaErrorInsufficientDriver) {
    return {{},
            "the NVIDIA driver supports CUDA " + std::to_string(driver / 1000) + "." +
                std::to_string(driver % 1000 / 10) + ", and this build needs " +
                std::to_string(CUDART_VERSION / 1000) + ".0 or later (update the driver)"};
  }
  if (error != cudaSuccess) return {{}, cudaGetErrorString(error)};
  DeviceSurvey survey{{}, count == 0 ? "no CUDA device was found" : ""};
  for (int index = 0; index < count; ++index) survey.devices.push_back(query_device(index));
  return survey;
}

// After a kernel's fault cudaFree fails too, and Thrust's own resource then throws from a destructor, which
// would end the process before it could name the cause.
struct DeviceMemory final : thrust::mr::memory_resource<thrust::device_ptr<void>> {
  pointer do_allocate(std::size_t bytes, std::size_t /*alignment*/) override {
    void* memory = nullptr;
    check(cudaMalloc(&memory, bytes), "allocating device memory");
    return pointer(memory);
  }
  void do_deallocate(pointer memory, std::size_t /*bytes*/, std::size_t /*alignment*/) override {
    cudaFree(memory.get());
  }
};

template <class T>
using DeviceVector = thrust::device_vector<T, thrust::mr::stateless_resource_allocator<T, DeviceMemory>>;

// A stream and its pinned staging memory.
class Stream {
 public:
  explicit Stream(int device) : device_(device) {
    select_device();
    cudaFuncAttributes attributes{};
    check(cudaFuncGetAttributes(&attributes, probe_kernel), "loading this build's kernels");
    // Non-blocking: device_vector's own work is on the default stream and finishes before it returns.
    check(cudaStreamCreateWithFlags(&stream_, cudaStreamNonBlocking), "creating a stream");
  }

  ~Stream() {
    settle();
    if (pinned_ != nullptr) cudaFreeHost(pinned_);
    cudaStreamDestroy(stream_);
  }

  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;

  // The current device belongs to the host thread, so each use starts with this.
  void select_device() const { check(cudaSetDevice(device_), "selecting the device"); }
  void synchronise() const { check(cudaStreamSynchronize(stream_), "running the solver"); }
  static void check_launch() { check(cudaGetLastError(), "launching the solver"); }

  // Waits for work in flight, ignoring errors: for destructors.
  void settle() const noexcept {
    cudaSetDevice(device_);
    cudaStreamSynchronize(stream_);
  }

  cudaStream_t handle() const { return stream_; }
  auto policy() { return thrust::cuda::par_nosync(&temporaries_).on(stream_); }

  std::size_t free_memory() const {
    std::size_t free = 0;
    std::size_t total = 0;
    check(cudaMemGetInfo(&free, &total), "reading the device's free memory");
    return free;
  }

  // Call only while the stream is idle.
  double* pinned(std::size_t count) {
    if (count > pinned_count_) {
      if (pinned_ != nullptr) check(cudaFreeHost(pinned_), "freeing pinned memory");
      pinned_ = nullptr;
      pinned_count_ = 0;
      check(cudaMallocHost(&pinned_, count * sizeof(double)), "allocating pinned memory");
      pinned_count_ = count;
    }
    return pinned_;
  }

  // In either direction: with unified addressing the pointers say which.
  void copy(double* to, const double* from, std::size_t count) const {
    if (count > 0)
      check(cudaMemcpyAsync(to, from, count * sizeof(double), cudaMemcpyDefault, stream_), "copying a batch");
  }

 private:
  int device_;
  cudaStream_t stream_ = nullptr;
  double* pinned_ = nullptr;
  std::size_t pinned_count_ = 0;
  // Otherwise each of Thrust's compactions ends in cudaFree, which may wait for the other streams' kernels.
  thrust::mr::disjoint_unsynchronized_pool_resource<DeviceMemory, thrust::mr::new_delete_resource>
      temporaries_;
};

}  // namespace episweep::kernels
