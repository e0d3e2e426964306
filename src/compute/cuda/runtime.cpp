#include "cuda/runtime.hpp"

#include <cuda_runtime_api.h>

#include "backend/card.hpp"
#include "cuda/nvrtc.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

void check_cuda(cudaError_t error, const char* action) {
  if (error == cudaSuccess) return;
  cudaGetLastError();  // so that the next call is not blamed for it
  fail("CUDA error while {}: {}", action, cudaGetErrorString(error));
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

// A library belongs to no device, and the calls that take a kernel's address take its handle as well.
std::vector<const void*> load_generated_kernels([[maybe_unused]] const std::string& source,
                                                [[maybe_unused]] int capability,
                                                [[maybe_unused]] const std::vector<std::string>& names,
                                                [[maybe_unused]] const std::function<void()>& announce) {
#if CUDART_VERSION >= 12080
  const std::string code = cuda::compile_for_card(source, capability, announce);
  cudaLibrary_t library = nullptr;
  check_cuda(cudaLibraryLoadData(&library, code.data(), nullptr, nullptr, 0, nullptr, nullptr, 0),
             "loading the compiled model");
  std::vector<const void*> kernels;
  for (const std::string& name : names) {
    cudaKernel_t kernel = nullptr;
    check_cuda(cudaLibraryGetKernel(&kernel, library, name.c_str()), "loading the compiled model");
    kernels.push_back(kernel);
  }
  return kernels;
#else
  fail("a .mod file runs on a card only if episweep is built with CUDA 12.8 or later");
#endif
}

namespace cuda {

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

int Stream::resident_threads(const void* kernel) const {
  select_device();
  int blocks = 0;
  check_cuda(cudaOccupancyMaxActiveBlocksPerMultiprocessor(&blocks, kernel, kernels::block_threads, 0),
             "loading this build's kernels");
  return blocks * kernels::block_threads;
}

// The runtime copies the argument before it returns.
void Stream::launch_with(const void* kernel, int blocks, void* argument) const {
  check_cuda(cudaLaunchKernel(kernel, dim3(blocks), dim3(kernels::block_threads), &argument, 0, stream_),
             "launching the solver");
}

}  // namespace cuda
}  // namespace episweep
