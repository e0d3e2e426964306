// Stands in for the CUDA runtime, under nvcc's own objects. A stream does nothing until it is waited for, so
// a missing wait shows as junk. The environment sets the scene:
//
//   EMULATOR_DEVICES              how many cards there are (1)
//   EMULATOR_MEMORY               each one's bytes (256 MB)
//   EMULATOR_MULTIPROCESSORS      each one's (2), which hold two blocks each
//   EMULATOR_GENERATION           their major capability (99, too new for NVRTC, which then gives PTX)
//   EMULATOR_DISPLAY              if 1, they limit a launch's time, which goes by its longest thread
//   EMULATOR_INSTRUCTION_TIME     each instruction's, in nanoseconds (50, as on a full workstation GPU)
//   EMULATOR_TIME_LIMIT           a launch's limit, in milliseconds (2000)
//   EMULATOR_PINNED               the bytes that can be pinned (1 GiB)
//   EMULATOR_FAILING_LAUNCH       the launch, counted over the process, that faults
//   EMULATOR_FAILING_ALLOCATION   likewise, the allocation that finds no memory
//   EMULATOR_CRASHING_KERNEL      part of the name of the kernels that fault whenever they run
//   EMULATOR_SHORT_KERNEL         likewise, of those that silently leave out their last block
//   EMULATOR_DOWNLOADS            a file that gets the count of the bytes that came down the bus
//   EMULATOR_APPROXIMATION        a factor on the error of the .approx instructions (1)
#include <cuda.h>
#include <cuda_runtime_api.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <deque>
#include <functional>
#include <map>
#include <mutex>
#include <string>

#include "counts.hpp"
#include "launch.hpp"
#include "library.hpp"

struct CUstream_st {  // NOLINT(readability-identifier-naming)
  int device;
  std::vector<std::function<void()>> queued;
  double milliseconds = 0;  // that its launches have taken, if the device drives a display
};

struct CUevent_st {  // NOLINT(readability-identifier-naming)
  double milliseconds = 0;
};

struct CUfunc_st {  // NOLINT(readability-identifier-naming)
  int device;
};

struct CUmod_st {  // NOLINT(readability-identifier-naming)
  int device;
  std::string key;
  std::deque<CUfunc_st> functions = {};
};

namespace emulator {
namespace {

long setting(const char* name, long otherwise) {
  const char* text = std::getenv(name);  // NOLINT(concurrency-mt-unsafe)
  return text == nullptr ? otherwise : std::strtol(text, nullptr, 10);
}

bool is_named_by(const char* name, const Kernel& kernel) {
  const char* text = std::getenv(name);  // NOLINT(concurrency-mt-unsafe)
  return text != nullptr && readable_name(kernel).find(text) != std::string::npos;
}

struct Device {
  Allocations memory;
  bool faulted = false;  // for good, as on a card
};

// Never destroyed, and made on first use, since kernels register before main.
struct Machine {
  std::mutex mutex;
  std::map<std::string, Kernel> kernels;
  std::map<const void*, std::string> names;
  std::map<int, Device> devices;
  std::map<const std::byte*, std::unique_ptr<Allocation>> pinned;
  std::string last_fault;
  long launches = 0;
  long allocations = 0;
};

Machine& the_machine() {
  static auto* machine = new Machine;
  return *machine;
}

template <class Action>
auto with_machine(Action action) {
  const std::scoped_lock lock(the_machine().mutex);
  return action(the_machine());
}

thread_local int current_device = 0;
// Every generated model has kernels of the same names, so theirs are known by this before the name.
thread_local std::string module_being_loaded;

std::size_t free_bytes(const Device& device) {
  std::size_t left = setting("EMULATOR_MEMORY", 256L << 20U);
  for (const auto& allocation : device.memory) left -= std::min(left, allocation->size);
  return left;
}

// The allocation on the stream's device that holds all of this stretch.
std::shared_ptr<Allocation> find(cudaStream_t stream, const void* start, std::size_t bytes) {
  return with_machine([&](Machine& machine) -> std::shared_ptr<Allocation> {
    for (const auto& allocation : machine.devices[stream->device].memory) {
      if (allocation->holds(reinterpret_cast<uint64_t>(start), bytes)) return allocation;
    }
    return nullptr;
  });
}

bool is_pinned(const void* start) {
  return with_machine([&](Machine& machine) {
    return std::any_of(machine.pinned.begin(), machine.pinned.end(), [&](const auto& entry) {
      return entry.second->holds(reinterpret_cast<uint64_t>(start), 1);
    });
  });
}

}  // namespace

bool add_kernel(const Kernel& kernel) {
  register_for_counts(kernel);
  return with_machine([&](Machine& machine) {
    return machine.kernels.emplace(module_being_loaded + kernel.name, kernel).second;
  });
}

void begin_algorithm(CUstream_st* stream) {
  const long number = with_machine([](Machine& machine) { return ++machine.launches; });
  if (number == setting("EMULATOR_FAILING_LAUNCH", 0))
    stream->queued.emplace_back([] { throw Fault("unspecified launch failure"); });
  if (const cudaError_t error = cudaStreamSynchronize(stream); error != cudaSuccess)
    throw std::runtime_error(cudaGetErrorString(error));
}

double approximation_scale() { return static_cast<double>(setting("EMULATOR_APPROXIMATION", 1)); }

}  // namespace emulator

using namespace emulator;  // NOLINT(google-build-using-namespace)

// NOLINTBEGIN(readability-identifier-naming,readability-named-parameter,misc-unused-parameters)
extern "C" {

// What nvcc's objects call. Their <<< >>> stubs are never used.
void** __cudaRegisterFatBinary(void*) {
  static void* handle = nullptr;
  return &handle;
}
void __cudaRegisterFatBinaryEnd(void**) {}
void __cudaUnregisterFatBinary(void**) {}
void __cudaRegisterFunction(void**, const char* stub, char*, const char* name, int, uint3*, uint3*, dim3*,
                            dim3*, int*) {
  with_machine([&](Machine& machine) { machine.names[stub] = name; });
}
void __cudaRegisterVar(void**, char*, char*, const char*, int, size_t, int, int) {}
cudaError_t __cudaPopCallConfiguration(dim3*, dim3*, size_t*, void*) { return cudaErrorNotSupported; }
cudaError_t __cudaGetKernel(void*, const void*) { return cudaErrorNotSupported; }
cudaError_t __cudaLaunchKernel(void*, dim3, dim3, void**, size_t, cudaStream_t) {
  return cudaErrorNotSupported;
}

cudaError_t cudaDriverGetVersion(int* version) { return *version = CUDART_VERSION, cudaSuccess; }
cudaError_t cudaGetLastError() { return cudaSuccess; }
cudaError_t cudaSetDeviceFlags(unsigned) { return cudaSuccess; }
cudaError_t cudaSetDevice(int device) { return current_device = device, cudaSuccess; }

cudaError_t cudaGetDeviceCount(int* count) {
  *count = static_cast<int>(setting("EMULATOR_DEVICES", 1));
  return *count > 0 ? cudaSuccess : cudaErrorNoDevice;
}

const char* cudaGetErrorString(cudaError_t error) {
  if (error != cudaErrorLaunchFailure)
    return error == cudaErrorMemoryAllocation ? "out of memory" : "invalid argument";
  thread_local std::string text;
  return (text = with_machine([](Machine& machine) { return machine.last_fault; })).c_str();
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int) {
  *properties = {.name = "emulated"};
  properties->major = static_cast<int>(setting("EMULATOR_GENERATION", 99));
  properties->totalGlobalMem = free_bytes({});
  properties->multiProcessorCount = static_cast<int>(setting("EMULATOR_MULTIPROCESSORS", 2));
  return cudaSuccess;
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int) {
  const std::map<cudaDeviceAttr, long> known{{cudaDevAttrSingleToDoublePrecisionPerfRatio, 64},
                                             {cudaDevAttrKernelExecTimeout, setting("EMULATOR_DISPLAY", 0)}};
  *value = static_cast<int>(known.at(attribute));
  return cudaSuccess;
}

cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessor(int* blocks, const void*, int, size_t) {
  return *blocks = 2, cudaSuccess;
}

cudaError_t cudaMemGetInfo(size_t* free, size_t* total) {
  *free = with_machine([](Machine& machine) { return free_bytes(machine.devices[current_device]); });
  *total = free_bytes({});
  return cudaSuccess;
}

cudaError_t cudaMalloc(void** memory, size_t bytes) {
  return with_machine([&](Machine& machine) {
    Device& device = machine.devices[current_device];
    if (++machine.allocations == setting("EMULATOR_FAILING_ALLOCATION", 0) || bytes > free_bytes(device))
      return cudaErrorMemoryAllocation;
    *memory = device.memory.emplace_back(std::make_shared<Allocation>(bytes))->bytes.get();
    return cudaSuccess;
  });
}

cudaError_t cudaFree(void* memory) {
  return with_machine([&](Machine& machine) {
    for (auto& [index, device] : machine.devices)
      std::erase_if(device.memory, [&](const auto& allocation) { return allocation->bytes.get() == memory; });
    return cudaSuccess;
  });
}

cudaError_t cudaMallocHost(void** memory, size_t bytes) {
  return with_machine([&](Machine& machine) {
    std::size_t wanted = bytes;
    for (const auto& [start, allocation] : machine.pinned) wanted += allocation->size;
    if (std::cmp_greater(wanted, setting("EMULATOR_PINNED", 1L << 30U)) ||
        ++machine.allocations == setting("EMULATOR_FAILING_ALLOCATION", 0))
      return cudaErrorMemoryAllocation;
    auto allocation = std::make_unique<Allocation>(bytes);
    *memory = allocation->bytes.get();
    machine.pinned.emplace(allocation->bytes.get(), std::move(allocation));
    return cudaSuccess;
  });
}

cudaError_t cudaFreeHost(void* memory) {
  with_machine([&](Machine& machine) { machine.pinned.erase(static_cast<std::byte*>(memory)); });
  return cudaSuccess;
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned) {
  return *stream = new CUstream_st{current_device}, cudaSuccess;
}
cudaError_t cudaStreamDestroy(cudaStream_t stream) { return delete stream, cudaSuccess; }

cudaError_t cudaEventCreate(cudaEvent_t* event) { return *event = new CUevent_st, cudaSuccess; }
cudaError_t cudaEventDestroy(cudaEvent_t event) { return delete event, cudaSuccess; }
cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  stream->queued.emplace_back([=] { event->milliseconds = stream->milliseconds; });
  return cudaSuccess;
}
cudaError_t cudaEventElapsedTime(float* milliseconds, cudaEvent_t start, cudaEvent_t end) {
  return *milliseconds = static_cast<float>(end->milliseconds - start->milliseconds), cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  const auto queued = std::exchange(stream->queued, {});
  if (with_machine([&](Machine& machine) { return machine.devices[stream->device].faulted; }))
    return cudaErrorLaunchFailure;
  try {
    for (const auto& work : queued) work();
    return cudaSuccess;
  } catch (const Fault& fault) {
    with_machine([&](Machine& machine) {
      machine.devices[stream->device].faulted = true;
      machine.last_fault = fault.what();
    });
    return cudaErrorLaunchFailure;
  }
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  const bool to_host = kind == cudaMemcpyDeviceToHost;
  const std::shared_ptr<Allocation> on_device = find(stream, to_host ? from : to, bytes);
  if (!on_device) return cudaErrorInvalidValue;
  (to_host ? on_device->copies->to_host : on_device->copies->to_device) = true;
  if (to_host) record_download(bytes);
  stream->queued.emplace_back([to, from, bytes, on_device] { std::memcpy(to, from, bytes); });
  // Memory that is not pinned is done with before the call returns.
  return is_pinned(to_host ? to : from) ? cudaSuccess : cudaStreamSynchronize(stream);
}

cudaError_t cudaMemsetAsync(void* memory, int value, size_t bytes, cudaStream_t stream) {
  const std::shared_ptr<Allocation> on_device = find(stream, memory, bytes);
  if (!on_device) return cudaErrorInvalidValue;
  stream->queued.emplace_back([memory, value, bytes, on_device] { std::memset(memory, value, bytes); });
  return cudaSuccess;
}

cudaError_t cudaLaunchKernel(const void* stub, dim3 grid, dim3 block, void** arguments, size_t,
                             cudaStream_t stream) {
  if (stream->device != current_device || grid.x == 0) return cudaErrorInvalidValue;
  const auto [kernel, number] = with_machine([&](Machine& machine) {
    return std::pair(&machine.kernels.at(machine.names.at(stub)), ++machine.launches);
  });
  const auto* first = static_cast<const std::byte*>(arguments[0]);
  stream->queued.emplace_back([=, kernel = kernel, number = number,
                               argument = std::vector(first, first + kernel->argument_bytes)]() mutable {
    if (number == setting("EMULATOR_FAILING_LAUNCH", 0)) throw Fault("unspecified launch failure");
    const Allocations memory =
        with_machine([&](Machine& machine) { return machine.devices[stream->device].memory; });
    if (is_named_by("EMULATOR_CRASHING_KERNEL", *kernel))
      throw Fault("an illegal memory access was encountered");
    const unsigned blocks = grid.x - (is_named_by("EMULATOR_SHORT_KERNEL", *kernel) ? 1 : 0);
    const bool is_timed = setting("EMULATOR_DISPLAY", 0) != 0;
    const uint64_t longest_thread =
        Launch(*kernel, argument, memory, block.x, is_timed).run(blocks, number % 2 == 1);
    const double milliseconds =
        1e-6 * static_cast<double>(setting("EMULATOR_INSTRUCTION_TIME", 50) * longest_thread);
    if (milliseconds > static_cast<double>(setting("EMULATOR_TIME_LIMIT", 2000)))
      throw Fault("the launch timed out and was terminated");
    stream->milliseconds += milliseconds;
  });
  return cudaSuccess;
}

// The driver. A generated model's functions belong to the device that loaded them.
CUresult cuModuleLoadData(CUmodule* module, const void* code) {
  const std::string text = static_cast<const char*>(code);
  if (text.starts_with("\177ELF")) return CUDA_ERROR_NO_BINARY_FOR_GPU;
  module_being_loaded = std::to_string(std::hash<std::string>{}(text));
  if (!load_ptx(text)) return CUDA_ERROR_INVALID_PTX;
  return *module = new CUmod_st{current_device, module_being_loaded}, CUDA_SUCCESS;
}
CUresult cuModuleUnload(CUmodule module) { return delete module, CUDA_SUCCESS; }

CUresult cuModuleGetFunction(CUfunction* function, CUmodule module, const char* name) {
  return with_machine([&](Machine& machine) {
    if (!machine.kernels.contains(module->key + name)) return CUDA_ERROR_NOT_FOUND;
    machine.names[*function = &module->functions.emplace_back(CUfunc_st{module->device})] =
        module->key + name;
    return CUDA_SUCCESS;
  });
}

CUresult cuOccupancyMaxActiveBlocksPerMultiprocessor(int* blocks, CUfunction, int, size_t) {
  return *blocks = 2, CUDA_SUCCESS;
}

CUresult cuLaunchKernel(CUfunction function, unsigned blocks, unsigned, unsigned, unsigned threads, unsigned,
                        unsigned, unsigned, CUstream stream, void** arguments, void**) {
  const bool launched =
      function->device == current_device &&
      cudaLaunchKernel(function, dim3(blocks), dim3(threads), arguments, 0, stream) == cudaSuccess;
  return launched ? CUDA_SUCCESS : CUDA_ERROR_INVALID_HANDLE;
}

CUresult cuGetErrorString(CUresult error, const char** text) {
  return *text = error == CUDA_ERROR_NO_BINARY_FOR_GPU ? "the emulator runs PTX, not machine code"
                                                       : "invalid argument",
         CUDA_SUCCESS;
}

#if CUDART_VERSION >= 12050
cudaError_t cudaGetDriverEntryPointByVersion(const char* name, void** function, unsigned, unsigned long long,
                                             cudaDriverEntryPointQueryResult*) {
#else
cudaError_t cudaGetDriverEntryPoint(const char* name, void** function, unsigned long long,
                                    cudaDriverEntryPointQueryResult*) {
#endif
#define EMULATOR_ENTRY(name) \
  { #name, reinterpret_cast < void*>(name) }
  const std::map<std::string, void*> entries{
      EMULATOR_ENTRY(cuModuleLoadData),    EMULATOR_ENTRY(cuModuleUnload),
      EMULATOR_ENTRY(cuModuleGetFunction), EMULATOR_ENTRY(cuOccupancyMaxActiveBlocksPerMultiprocessor),
      EMULATOR_ENTRY(cuLaunchKernel),      EMULATOR_ENTRY(cuGetErrorString)};
#undef EMULATOR_ENTRY
  return *function = entries.at(name), cudaSuccess;
}
}
// NOLINTEND(readability-identifier-naming,readability-named-parameter,misc-unused-parameters)
