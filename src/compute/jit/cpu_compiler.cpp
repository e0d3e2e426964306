#include "jit/cpu_compiler.hpp"

#include <dlfcn.h>
#include <fcntl.h>
#include <spawn.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <optional>

#include "jit/cache.hpp"
#include "support/embedded.hpp"
#include "support/environment.hpp"
#include "support/error.hpp"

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

// With no shell. Returns its status as waitpid gives it, or nothing if there is no such program.
std::optional<int> run_program(Names words, const Path& log) {
  std::vector<char*> arguments;
  for (std::string& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, log.c_str(), O_WRONLY | O_CREAT | O_TRUNC,
                                   S_IRUSR | S_IWUSR);
  posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
  pid_t child = 0;
  const int error = posix_spawnp(&child, arguments[0], &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error == ENOENT) return std::nullopt;
  if (error != 0) fail("cannot start the compiler {}: {}", quote(words[0]), describe_errno(error));
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  return status;
}

const Names usual_compilers{"g++", "c++", "clang++"};

std::string compile(const std::string& source, const Names& flags, const Path& folder) {
  for (const EmbeddedFile& header : solver_headers()) write_file(folder / header.path, header.text);
  write_file(folder / "model.cpp", source);
  const std::string chosen = chosen_compiler();
  for (const std::string& compiler : chosen.empty() ? usual_compilers : Names{chosen}) {
    Names command = split(compiler, ' ');
    command.insert(command.end(), flags.begin(), flags.end());
    command.insert(command.end(), {"-I", folder / "kernels", "-I", folder / "include", folder / "model.cpp",
                                   "-o", folder / "model.so", "-lm"});
    // With these GCC's code is a tenth faster. Other compilers refuse them at once.
    Names tuned = command;
    tuned.insert(tuned.end(), {"-fschedule-insns", "-fsched-pressure", "-fno-tree-loop-distribute-patterns"});
    std::optional<int> status = run_program(tuned, folder / "log");
    if (status && WIFEXITED(*status) && *status != 0) status = run_program(command, folder / "log");
    if (!status) continue;
    if (WIFSIGNALED(*status))
      fail("the compiler was stopped by signal {} before it had compiled the model", WTERMSIG(*status));
    if (*status != 0)
      fail(
          "{} could not compile the model. It must be g++ 11 or later, or as recent a clang++; CXX chooses "
          "another. It said:\n{}",
          compiler, read_whole_file(folder / "log").substr(0, 2000));
    return read_whole_file(folder / "model.so");
  }
  fail("there is no C++ compiler {}. Set CXX to yours, or leave it unset",
       quote(chosen.empty() ? usual_compilers[0] : chosen));
}

}  // namespace

bool has_compiler() {
  const Names folders = split(environment_variable("PATH").value_or("/usr/bin"), ':');
  const auto is_on_path = [&](const std::string& name) {
    return std::ranges::any_of(folders,
                               [&](const Path& own) { return access((own / name).c_str(), X_OK) == 0; });
  };
  return !chosen_compiler().empty() || std::ranges::any_of(usual_compilers, is_on_path);
}

Processor describe_processor(CpuTarget target) {
  if (target == CpuTarget::scalar) return {0, {}};
  if (target == CpuTarget::avx2) return {32, {"-mavx2", "-mfma"}};
  if (target == CpuTarget::avx512)
    return {64,
            {"-mavx2", "-mfma", "-mavx512f", "-mavx512dq", "-mavx512vl", "-mprefer-vector-width=512",
             "-mtune=skylake-avx512"}};
  return {16, {}};
}

void* load_function(const std::string& source, const Processor& processor, const char* name,
                    const std::function<void()>& announce) {
  Names flags = split(
      "-std=c++20 -O2 -w -pipe -shared -fPIC -fvisibility=hidden -fno-exceptions -fno-math-errno "
      "-fno-trapping-math -ffp-contract=fast -DNDEBUG",
      ' ');
  flags.insert(flags.end(), processor.flags.begin(), processor.flags.end());
  const Path library = cached(join({source, join(flags), chosen_compiler(), describe_machine()}, "\n"),
                              [&](const Path& folder) {
                                announce();
                                return compile(source, flags, folder);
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
