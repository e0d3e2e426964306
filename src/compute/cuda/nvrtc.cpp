// Compiles generated code for a card. NVRTC is loaded only then, so the program runs where it is not
// installed.
#include <cuda_runtime_api.h>
#include <dlfcn.h>
#include <nvrtc.h>

#include <algorithm>
#include <memory>

#include "backend/card.hpp"
#include "jit/cache.hpp"
#include "support/embedded.hpp"
#include "support/environment.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace episweep {
namespace {

// Returns where pip may have put NVIDIA's wheel: beside the package episweep, and in the program's
// environment.
std::vector<Path> folders_of_wheel() {
  std::error_code ignored;
  std::vector<Path> packages;
  if (Dl_info library{};
      dladdr(reinterpret_cast<void*>(&folders_of_wheel), &library) != 0 && library.dli_fname != nullptr)
    packages.push_back(Path(library.dli_fname).parent_path().parent_path());
  const Path prefix = std::filesystem::read_symlink("/proc/self/exe", ignored).parent_path().parent_path();
  for (const auto& python : std::filesystem::directory_iterator(prefix / "lib", ignored)) {
    if (!python.path().filename().string().starts_with("python3")) continue;
    // The second is Debian's name.
    for (const char* name : {"site-packages", "dist-packages"}) packages.push_back(python.path() / name);
  }
  // A relative folder would load whatever lies in the current one.
  std::erase_if(packages, [](const Path& folder) { return folder.is_relative(); });
  for (Path& folder : packages)
    folder /= CUDART_VERSION < 13000 ? "nvidia/cuda_nvrtc/lib"
                                     : fmt::format("nvidia/cu{}/lib", CUDART_VERSION / 1000);
  return packages;
}

void* open_nvrtc() {
  const std::string name = fmt::format("libnvrtc.so.{}", CUDART_VERSION / 1000);
  // The loader's own choice comes last, since it may be that of another toolkit.
  std::vector<Path> folders = folders_of_wheel();
  folders.insert(folders.end(), {EPISWEEP_CUDA_LIBRARIES, "/usr/local/cuda/lib64", ""});
  if (const auto home = environment_variable("CUDA_HOME"))
    folders.insert(folders.begin(), {Path(*home) / "lib64", Path(*home) / "lib"});
  for (const Path& folder : folders) {
    void* library = dlopen((folder / name).c_str(), RTLD_NOW);
    if (library == nullptr) continue;
    // NVRTC opens this by its bare name, which finds it only if it is on the loader's path or is loaded
    // already.
    int major = 0;
    int minor = 0;
    reinterpret_cast<decltype(&nvrtcVersion)>(dlsym(library, "nvrtcVersion"))(&major, &minor);
    dlopen((folder / fmt::format("libnvrtc-builtins.so.{}.{}", major, minor)).c_str(), RTLD_NOW);
    return library;
  }
  return nullptr;
}

// Returns null if NVRTC is not installed.
void* nvrtc_library() {
  static void* const library = open_nvrtc();
  return library;
}

void* nvrtc_function(const char* name) {
  void* function = dlsym(nvrtc_library(), name);
  if (function == nullptr) fail("this NVRTC has no {}", name);
  return function;
}

void check_nvrtc(nvrtcResult result, const char* action) {
  if (result != NVRTC_SUCCESS)
    fail("{} failed: {}", action,
         reinterpret_cast<decltype(&nvrtcGetErrorString)>(nvrtc_function("nvrtcGetErrorString"))(result));
}

#define EPISWEEP_NVRTC(name) reinterpret_cast<decltype(&name)>(nvrtc_function(#name))
#define EPISWEEP_CALL_NVRTC(name, ...) check_nvrtc(EPISWEEP_NVRTC(name)(__VA_ARGS__), #name)

// Returns 1209 for NVRTC 12.9. It need not be the version of the toolkit that built this.
int nvrtc_version() {
  int major = 0;
  int minor = 0;
  EPISWEEP_CALL_NVRTC(nvrtcVersion, &major, &minor);
  return 100 * major + minor;
}

bool is_known_to_nvrtc(int capability) {
  int count = 0;
  EPISWEEP_CALL_NVRTC(nvrtcGetNumSupportedArchs, &count);
  std::vector<int> known(count);
  EPISWEEP_CALL_NVRTC(nvrtcGetSupportedArchs, known.data());
  return std::find(known.begin(), known.end(), capability) != known.end();
}

nvrtcProgram create_program(const std::string& source) {
  Names names = split("array cassert cmath concepts cstddef limits type_traits", ' ');
  Names texts(names.size(), "#include \"perfect_foresight/nvrtc_library.hpp\"\n");
  for (const EmbeddedFile& header : solver_headers()) {
    names.emplace_back(header.path.substr(header.path.find('/') + 1));
    texts.emplace_back(header.text);
  }
  const auto pointers = [](const Names& strings) {
    std::vector<const char*> all;
    for (const std::string& text : strings) all.push_back(text.c_str());
    return all;
  };
  nvrtcProgram program = nullptr;
  EPISWEEP_CALL_NVRTC(nvrtcCreateProgram, &program, source.c_str(), "model.cu",
                      static_cast<int>(names.size()), pointers(texts).data(), pointers(names).data());
  return program;
}

std::string compile(const std::string& source, int capability) {
  const bool is_known = is_known_to_nvrtc(capability);
  nvrtcProgram program = create_program(source);
  const std::unique_ptr<nvrtcProgram, decltype(&nvrtcDestroyProgram)> owner(
      &program, EPISWEEP_NVRTC(nvrtcDestroyProgram));
  const std::string architecture = is_known ? fmt::format("-arch=sm_{}", capability)
                                            : fmt::format("-arch=compute_{}", EPISWEEP_OLDEST_ARCHITECTURE);
  std::vector options{"-std=c++20", "-default-device", "-DNDEBUG", "-w", architecture.c_str()};
  // In full, a hundred linked variables would take several minutes. The option came with CUDA 12.9.
  constexpr std::size_t long_source = 600'000;
  if (nvrtc_version() >= 1209 && source.size() > long_source) options.push_back("--Ofast-compile=mid");
  const bool compiled = EPISWEEP_NVRTC(nvrtcCompileProgram)(program, static_cast<int>(options.size()),
                                                            options.data()) == NVRTC_SUCCESS;
  const auto fetch = [&](auto measure, auto copy) {
    std::size_t size = 0;
    check_nvrtc(measure(program, &size), "reading NVRTC's output");
    std::string bytes(size, '\0');
    check_nvrtc(copy(program, bytes.data()), "reading NVRTC's output");
    return bytes;
  };
  if (!compiled)
    fail("NVRTC could not compile the model:\n{}",
         fetch(EPISWEEP_NVRTC(nvrtcGetProgramLogSize), EPISWEEP_NVRTC(nvrtcGetProgramLog))
             .substr(0, 2000)
             .c_str());
  // PTX comes with its closing null character.
  return is_known ? fetch(EPISWEEP_NVRTC(nvrtcGetCUBINSize), EPISWEEP_NVRTC(nvrtcGetCUBIN))
                  : fetch(EPISWEEP_NVRTC(nvrtcGetPTXSize), EPISWEEP_NVRTC(nvrtcGetPTX));
}

#undef EPISWEEP_CALL_NVRTC
#undef EPISWEEP_NVRTC

std::string recipe_for(const std::string& source, int capability) {
  return fmt::format("{}\nCUDA {} for {}", source, CUDART_VERSION, capability);
}

}  // namespace

std::string why_no_card_compiler() {
  if (nvrtc_library() != nullptr) return {};
  return fmt::format(
      "NVIDIA's compiler NVRTC was not found. Install it with `pip install 'episweep[cuda{0}]'`, or install "
      "the CUDA {0} toolkit, or set CUDA_HOME",
      CUDART_VERSION / 1000);
}

// The shared solver takes the first seconds, and the model's own code the rest.
double estimate_compiling_for_card(const std::string& source, int capability) {
  constexpr double least_seconds = 5;
  constexpr double characters_a_second = 40'000;
  if (jit::is_cached(recipe_for(source, capability))) return 0;
  return least_seconds + static_cast<double>(source.size()) / characters_a_second;
}

std::string compile_for_card(const std::string& source, int capability,
                             const std::function<void()>& announce) {
  const Path path = jit::cached(recipe_for(source, capability), [&](const Path& /*folder*/) {
    announce();
    return compile(source, capability);
  });
  return read_whole_file(path);
}

}  // namespace episweep
