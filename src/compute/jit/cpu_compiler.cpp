#include "jit/cpu_compiler.hpp"

#include <dlfcn.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <future>
#include <optional>

#include "jit/cache.hpp"
#include "support/embedded.hpp"
#include "support/environment.hpp"
#include "support/error.hpp"
#include "support/programs.hpp"

namespace episweep::jit {
namespace {

std::string chosen_compiler() { return std::string(trim(environment_variable("CXX").value_or(""))); }

// Machines that share a home folder need not have the same C library.
std::string describe_machine() {
  utsname system{};
  uname(&system);
  std::string library(64, '\0');
#if defined(_CS_GNU_LIBC_VERSION)
  confstr(_CS_GNU_LIBC_VERSION, library.data(), library.size());
#endif
  return system.machine + library;
}

void write_file(const Path& path, std::string_view text) {
  std::filesystem::create_directories(path.parent_path());
  write_new_file(path, text, path.string());
}

// Returns the compiler that CXX names, or else the first of the usual ones that is on the path.
Names find_compiler() {
  if (!chosen_compiler().empty()) return split(chosen_compiler(), ' ');
  // With no path, a compiler would not find its own assembler and linker.
  const std::string path = environment_variable("PATH").value_or("");
  if (path.empty()) return {};
  for (const char* name : {"g++", "c++", "clang++"}) {
    for (const Path folder : split(path, ':')) {
      if (access((folder / name).c_str(), X_OK) == 0) return {name};
    }
  }
  return {};
}

void run_compiler(Names arguments) {
  const Names compiler = find_compiler();
  arguments.insert(arguments.begin(), compiler.begin(), compiler.end());
  // With these flags GCC's code is a tenth faster. Other compilers refuse them at once.
  Names tuned = arguments;
  tuned.insert(tuned.end(), {"-fschedule-insns", "-fsched-pressure", "-fno-tree-loop-distribute-patterns"});
  std::optional<ProgramResult> result = run_program(tuned);
  if (result && WIFEXITED(result->status) && result->status != 0) result = run_program(arguments);
  if (!result)
    fail("there is no C++ compiler {}. Set CXX to yours, or leave it unset", quote(join(compiler, " ")));
  if (WIFSIGNALED(result->status))
    fail("the compiler was stopped by signal {} before it had compiled the model", WTERMSIG(result->status));
  if (result->status != 0)
    fail(
        "{} could not compile the model. It must be g++ 11 or later, or as recent a clang++; CXX chooses "
        "another. It said:\n{}",
        join(compiler, " "), (result->output + result->errors).substr(0, 2000));
}

std::string compile(const std::string& source, int parts, Names flags, const Path& folder) {
  for (const EmbeddedFile& header : solver_headers()) write_file(folder / header.path, header.text);
  write_file(folder / "model.cpp", source);
  flags.insert(flags.end(), {"-I", folder / "kernels", "-I", folder / "include"});
  Names whole = flags;
  std::vector<std::future<void>> running;
  for (int part = 0; parts > 1 && part < parts; ++part) {
    Names arguments = flags;
    whole.push_back(folder / fmt::format("{}.o", part));
    arguments.insert(arguments.end(), {fmt::format("-DEPISWEEP_PART={}", part), "-c", folder / "model.cpp",
                                       "-o", whole.back()});
    running.push_back(std::async(std::launch::async, run_compiler, arguments));
  }
  for (std::future<void>& compiler : running) compiler.get();
  if (parts == 1) whole.push_back(folder / "model.cpp");
  whole.insert(whole.end(), {"-o", folder / "model.so", "-lm"});
  run_compiler(whole);
  return read_whole_file(folder / "model.so");
}

}  // namespace

bool has_compiler() { return !find_compiler().empty(); }

Processor describe_processor(CpuTarget target) {
  if (target == CpuTarget::scalar) return {0, {}};
  if (target == CpuTarget::avx2) return {32, {"-mavx2", "-mfma"}};
  if (target == CpuTarget::avx512)
    return {64,
            {"-mavx2", "-mfma", "-mavx512f", "-mavx512dq", "-mavx512vl", "-mprefer-vector-width=512",
             "-mtune=skylake-avx512"}};
  return {16, {}};
}

void* load_function(const std::string& source, int parts, const Processor& processor, const char* name,
                    const std::function<void()>& announce) {
  Names flags = split(
      "-std=c++20 -O2 -w -pipe -shared -fPIC -fvisibility=hidden -fno-exceptions -fno-math-errno "
      "-fno-trapping-math -ffp-contract=fast -DNDEBUG",
      ' ');
  flags.insert(flags.end(), processor.flags.begin(), processor.flags.end());
  const Path library = cached(join({source, join(flags), chosen_compiler(), describe_machine()}, "\n"),
                              [&](const Path& folder) {
                                announce();
                                return compile(source, parts, flags, folder);
                              });
  void* handle = dlopen(library.c_str(), RTLD_NOW | RTLD_LOCAL);
  void* function = handle == nullptr ? nullptr : dlsym(handle, name);
  if (function == nullptr)
    fail(
        "cannot load the compiled model: {}. If programs may not be run from that folder, set EPISWEEP_CACHE "
        "to another",
        dlerror());  // NOLINT(concurrency-mt-unsafe)
  return function;
}

}  // namespace episweep::jit
