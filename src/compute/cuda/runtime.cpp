#include "cuda/runtime.hpp"

#include <cuda.h>
#include <cuda_runtime_api.h>

#include "backend/card.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

void check_cuda(cudaError_t error, const char* action) {
  if (error == cudaSuccess) return;
  cudaGetLastError();  // so that the next call is not blamed for it
  fail("CUDA error while {}: {}", action, cudaGetErrorString(error));
}

// Before CUDA 12.8 only the driver loads code that was compiled as the program ran. The runtime finds its
// functions, so the program does not link it, and starts where there is none.
void* find_in_driver(const char* name) {
  void* function = nullptr;
#if CUDART_VERSION >= 12050
  check_cuda(cudaGetDriverEntryPointByVersion(name, &function, 12000, cudaEnableLegacyStream, nullptr),
             "calling the driver");
#else
  check_cuda(cudaGetDriverEntryPoint(name, &function, cudaEnableLegacyStream, nullptr), "calling the driver");
#endif
  if (function == nullptr) fail("the NVIDIA driver has no {}", name);
  return function;
}

#define EPISWEEP_DRIVER(name)                            \
  [] {                                                   \
    static void* const function = find_in_driver(#name); \
    return reinterpret_cast<decltype(&name)>(function);  \
  }()

void check_driver(CUresult result, const char* action) {
  if (result == CUDA_SUCCESS) return;
  const char* text = nullptr;
  EPISWEEP_DRIVER(cuGetErrorString)(result, &text);
  fail("CUDA error while {}: {}", action, text == nullptr ? "unknown" : text);
}

Card query_card(int index) {
  constexpr const char* action = "reading the device's properties";
  Card card{index};
  try {
    const auto attribute = [index](cudaDeviceAttr which) {
      int value = 0;
      check_cuda(cudaDeviceGetAttribute(&value, which, index), action);
      return value;
    };
    cudaDeviceProp properties{};
    check_cuda(cudaGetDeviceProperties(&properties, index), action);
    card.name = properties.name;
    card.capability = 10 * properties.major + properties.minor;
    card.memory_bytes = properties.totalGlobalMem;
    card.multiprocessors = properties.multiProcessorCount;
    card.float64_slowdown = attribute(cudaDevAttrSingleToDoublePrecisionPerfRatio);
    card.limits_launch_time = attribute(cudaDevAttrKernelExecTimeout) != 0;
    if (card.capability < EPISWEEP_OLDEST_ARCHITECTURE)
      fail("it is sm_{}, and this build needs sm_{} or later", card.capability, EPISWEEP_OLDEST_ARCHITECTURE);
  } catch (const std::runtime_error& error) {
    card.problem = error.what();
  }
  return card;
}

}  // namespace

CardSurvey survey_cards() {
  int driver = 0;
  if (cudaDriverGetVersion(&driver) != cudaSuccess || driver == 0)
    return {{}, "no NVIDIA driver is installed"};
  int count = 0;
  const cudaError_t error = cudaGetDeviceCount(&count);
  if (error == cudaErrorInsufficientDriver) {
    return {
        {},
        fmt::format(
            "the NVIDIA driver supports CUDA {}.{}, and this build needs {}.0 or later (update the driver)",
            driver / 1000, driver % 1000 / 10, CUDART_VERSION / 1000),
        true};
  }
  if (error == cudaErrorNoDevice || (error == cudaSuccess && count == 0))
    return {{}, "no CUDA device was found"};
  if (error != cudaSuccess) return {{}, cudaGetErrorString(error), true};
  CardSurvey survey;
  for (int index = 0; index < count; ++index) survey.cards.push_back(query_card(index));
  return survey;
}

namespace cuda {

Module::Module(const std::string& code)
    : handle_(nullptr, [](CUmod_st* held) {
        EPISWEEP_DRIVER(cuModuleUnload)
        (held);
      }) {
  CUmodule module = nullptr;
  check_driver(EPISWEEP_DRIVER(cuModuleLoadData)(&module, code.data()), "loading the compiled model");
  handle_.reset(module);
}

Kernel Module::kernel(const std::string& name) const {
  Kernel kernel;
  check_driver(EPISWEEP_DRIVER(cuModuleGetFunction)(&kernel.loaded, handle_.get(), name.c_str()),
               "loading the compiled model");
  return kernel;
}

Stream::Stream(int device) : device_(device) {
  select_device();
  // A waiting thread sleeps, and leaves its core to the feeders. A host program may have chosen otherwise.
  if (cudaSetDeviceFlags(cudaDeviceScheduleBlockingSync) != cudaSuccess) cudaGetLastError();
  check_cuda(cudaStreamCreateWithFlags(&stream_, cudaStreamNonBlocking), "creating a stream");
}

Stream::~Stream() {
  settle();
  cudaStreamDestroy(stream_);
}

void Stream::select_device() const { check_cuda(cudaSetDevice(device_), "selecting the device"); }
void Stream::wait() const { check_cuda(cudaStreamSynchronize(stream_), "running the solver"); }

void Stream::settle() const noexcept {
  cudaSetDevice(device_);
  cudaStreamSynchronize(stream_);
}

std::size_t Stream::free_memory() const {
  select_device();
  std::size_t free = 0;
  std::size_t total = 0;
  check_cuda(cudaMemGetInfo(&free, &total), "reading the device's free memory");
  return free;
}

// After a kernel's fault freeing fails too, and there is nothing to be done about that.
Memory Stream::allocate_on_device(std::size_t bytes) const {
  select_device();
  void* memory = nullptr;
  check_cuda(cudaMalloc(&memory, bytes), "allocating device memory");
  return {static_cast<std::byte*>(memory), [](std::byte* held) { cudaFree(held); }};
}

Memory Stream::allocate_pinned(std::size_t bytes) const {
  select_device();
  void* memory = nullptr;
  check_cuda(cudaMallocHost(&memory, bytes), "allocating pinned memory");
  return {static_cast<std::byte*>(memory), [](std::byte* held) { cudaFreeHost(held); }};
}

void Stream::upload(void* to, const void* from, std::size_t bytes) const {
  if (bytes > 0)
    check_cuda(cudaMemcpyAsync(to, from, bytes, cudaMemcpyHostToDevice, stream_), "sending a batch");
}

void Stream::download(void* to, const void* from, std::size_t bytes) const {
  check_cuda(cudaMemcpyAsync(to, from, bytes, cudaMemcpyDeviceToHost, stream_), "fetching a batch");
}

void Stream::fill(void* memory, unsigned char byte, std::size_t bytes) const {
  check_cuda(cudaMemsetAsync(memory, byte, bytes, stream_), "clearing device memory");
}

int Stream::resident_threads(const Kernel& kernel) const {
  select_device();
  int blocks = 0;
  if (kernel.loaded != nullptr) {
    check_driver(EPISWEEP_DRIVER(cuOccupancyMaxActiveBlocksPerMultiprocessor)(&blocks, kernel.loaded,
                                                                              kernels::block_threads, 0),
                 "loading the compiled model");
  } else {
    check_cuda(
        cudaOccupancyMaxActiveBlocksPerMultiprocessor(&blocks, kernel.address, kernels::block_threads, 0),
        "loading this build's kernels");
  }
  return blocks * kernels::block_threads;
}

// The argument is copied before the call returns.
void Stream::launch_with(const Kernel& kernel, int blocks, void* argument) const {
  constexpr const char* action = "launching the solver";
  if (kernel.loaded != nullptr) {
    check_driver(EPISWEEP_DRIVER(cuLaunchKernel)(kernel.loaded, blocks, 1, 1, kernels::block_threads, 1, 1, 0,
                                                 stream_, &argument, nullptr),
                 action);
  } else {
    check_cuda(
        cudaLaunchKernel(kernel.address, dim3(blocks), dim3(kernels::block_threads), &argument, 0, stream_),
        action);
  }
}

#undef EPISWEEP_DRIVER

}  // namespace cuda
}  // namespace episweep
