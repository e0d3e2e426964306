#include "cuda/runtime.hpp"

#include <cuda.h>
#include <cuda_runtime_api.h>

#include <bit>
#include <map>
#include <mutex>
#include <set>

#include "backend/card.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

// A kernel's fault spoils its whole device, so any stream may be the first to hear of it. These are the
// kernels that each of the process's streams has queued and not yet seen finish.
class KernelsUnderWay {
 public:
  static void set(const void* stream, const Names& kernels) {
    const std::scoped_lock lock(mutex);
    if (kernels.empty()) {
      by_stream.erase(stream);
    } else {
      by_stream[stream] = kernels;
    }
  }

  // The end of an error's message.
  static std::string describe() {
    const std::scoped_lock lock(mutex);
    std::set<std::string> names;
    for (const auto& [stream, kernels] : by_stream) names.insert(kernels.begin(), kernels.end());
    return names.empty() ? "" : fmt::format(" (kernels under way: {})", join({names.begin(), names.end()}));
  }

 private:
  static inline std::mutex mutex;
  static inline std::map<const void*, Names> by_stream;
};

void check_cuda(cudaError_t error, std::string_view action) {
  if (error == cudaSuccess) return;
  cudaGetLastError();  // so that the next call is not blamed for it
  fail("CUDA error while {}: {}{}", action, cudaGetErrorString(error), KernelsUnderWay::describe());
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

void check_driver(CUresult result, std::string_view action) {
  if (result == CUDA_SUCCESS) return;
  const char* text = nullptr;
  EPISWEEP_DRIVER(cuGetErrorString)(result, &text);
  fail("CUDA error while {}: {}{}", action, text == nullptr ? "unknown" : text, KernelsUnderWay::describe());
}

std::string format_release(int version) { return fmt::format("{}.{}", version / 1000, version % 1000 / 10); }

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

// Pinned memory cannot be paged out, and some systems, such as WSL2, allow little of it.
class PinnedMemory {
 public:
  // Returns null if the limit is reached, or if the driver refuses.
  static std::byte* allocate(std::size_t bytes) {
    constexpr std::size_t most_bytes = std::size_t{1} << 30U;
    const std::scoped_lock lock(mutex);
    void* memory = nullptr;
    if (total + bytes > most_bytes) return nullptr;
    if (cudaMallocHost(&memory, bytes) != cudaSuccess) return cudaGetLastError(), nullptr;
    total += sizes[memory] = bytes;
    return static_cast<std::byte*>(memory);
  }

  static void release(std::byte* memory) {
    const std::scoped_lock lock(mutex);
    total -= sizes.extract(memory).mapped();
    cudaFreeHost(memory);
  }

 private:
  static inline std::mutex mutex;
  static inline std::map<const void*, std::size_t> sizes;
  static inline std::size_t total = 0;
};

}  // namespace

std::string describe_card_support() {
  return fmt::format("CUDA {} for {}", format_release(CUDART_VERSION), EPISWEEP_CUDA_CODES);
}

CardSurvey survey_cards() {
  int driver = 0;
  if (cudaDriverGetVersion(&driver) != cudaSuccess || driver == 0)
    return {{}, "no NVIDIA driver is installed"};
  int count = 0;
  const cudaError_t error = cudaGetDeviceCount(&count);
  if (error == cudaErrorInsufficientDriver) {
    return {{},
            fmt::format(
                "the NVIDIA driver supports CUDA {}, and this build needs {}.0 or later (update the driver)",
                format_release(driver), CUDART_VERSION / 1000),
            true};
  }
  if (error == cudaErrorNoDevice || (error == cudaSuccess && count == 0))
    return {{}, "no CUDA device was found"};
  if (error != cudaSuccess) return {{}, cudaGetErrorString(error), true};
  CardSurvey survey{.driver = format_release(driver)};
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
  Kernel kernel({nullptr, name.c_str()});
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
  for (CUevent_st* event : events_) {
    if (event != nullptr) cudaEventDestroy(event);
  }
  cudaStreamDestroy(stream_);
  KernelsUnderWay::set(this, {});
}

void Stream::select_device() const { check_cuda(cudaSetDevice(device_), "selecting the device"); }

std::string Stream::describe_queued() const {
  return queued_.empty() ? "copying a batch" : "running " + join(queued_, " or ");
}

void Stream::wait() {
  if (const cudaError_t error = cudaStreamSynchronize(stream_); error != cudaSuccess)
    check_cuda(error, describe_queued());
  queued_.clear();
  KernelsUnderWay::set(this, {});
}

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

Buffer Stream::device_buffer() const {
  return Buffer([this](std::size_t bytes) { return allocate_on_device(bytes); });
}

Memory Stream::allocate_on_host(std::size_t bytes) const {
  select_device();
  std::byte* pinned = PinnedMemory::allocate(bytes);
  return pinned == nullptr ? allocate_memory(bytes) : Memory(pinned, PinnedMemory::release);
}

void Stream::upload(void* to, const void* from, std::size_t bytes) const {
  if (bytes > 0)
    check_cuda(cudaMemcpyAsync(to, from, bytes, cudaMemcpyHostToDevice, stream_), "sending a batch");
}

void Stream::download(void* to, const void* from, std::size_t bytes) {
  if (const cudaError_t error = cudaMemcpyAsync(to, from, bytes, cudaMemcpyDeviceToHost, stream_);
      error != cudaSuccess)
    check_cuda(error, describe_queued());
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
void Stream::launch_with(const Kernel& kernel, int blocks, void* argument) {
  if (!contains(queued_, kernel.name)) queued_.push_back(kernel.name);
  KernelsUnderWay::set(this, queued_);
  const std::string action = describe_queued();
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

// Waiting first keeps an earlier kernel's fault from being put down to Thrust.
void Stream::run_thrust(const char* name, const std::function<void(kernels::Workspace&)>& algorithm) {
  if (!queued_.empty()) wait();
  try {
    algorithm(*this);
  } catch (const std::runtime_error& error) {
    cudaGetLastError();
    fail("CUDA error while running Thrust's {}: {}{}", name, error.what(), KernelsUnderWay::describe());
  }
}

// Sizes are rounded up, since freeing memory in order to grow it waits for every stream.
std::byte* Stream::borrow(std::size_t bytes) {
  if (borrowed_ == temporaries_.size()) temporaries_.push_back(device_buffer());
  std::byte* memory = temporaries_[borrowed_].reserve(std::bit_ceil(bytes));
  ++borrowed_;
  return memory;
}

double Stream::seconds_of(const std::function<void()>& queue_up) {
  constexpr const char* action = "timing a launch";
  for (CUevent_st*& event : events_) {
    if (event == nullptr) check_cuda(cudaEventCreate(&event), action);
  }
  check_cuda(cudaEventRecord(events_[0], stream_), action);
  queue_up();
  check_cuda(cudaEventRecord(events_[1], stream_), action);
  wait();
  float milliseconds = 0;
  check_cuda(cudaEventElapsedTime(&milliseconds, events_[0], events_[1]), action);
  return milliseconds / 1000;
}

#undef EPISWEEP_DRIVER

}  // namespace cuda
}  // namespace episweep
