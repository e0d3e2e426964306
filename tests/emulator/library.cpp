#include "library.hpp"

#include <dlfcn.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <mutex>
#include <vector>

namespace emulator {
namespace {

bool succeeds(std::vector<std::string> words) {
  std::vector<char*> arguments;
  for (std::string& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);
  pid_t child = 0;
  int status = 1;
  return posix_spawn(&child, arguments[0], nullptr, nullptr, arguments.data(), environ) == 0 &&
         waitpid(child, &status, 0) == child && status == 0;
}

}  // namespace

bool load_ptx(const std::string& ptx) {
  namespace fs = std::filesystem;
  // Two streams may ask for one module at once, and would then write the same draft.
  static std::mutex one_at_a_time;
  const std::lock_guard lock(one_at_a_time);
  const fs::path sources = EMULATOR_SOURCES;
  const fs::path library =
      fs::path(EMULATOR_LIBRARIES) / (std::to_string(std::hash<std::string>{}(ptx)) + ".so");
  if (!fs::exists(library) || fs::last_write_time(library) < fs::last_write_time("/proc/self/exe")) {
    const std::string draft = library.string() + "." + std::to_string(getpid());
    std::ofstream(draft + ".ptx") << ptx;
    if (!succeeds({EMULATOR_PYTHON, sources / "translate.py", draft + ".ptx", draft + ".cpp"}) ||
        !succeeds({EMULATOR_COMPILER, "-std=c++20", "-w", "-O0", "-march=native", "-fwrapv",
                   "-fno-strict-aliasing", "-ffp-contract=off", "-shared", "-fPIC", "-I", sources,
                   draft + ".cpp", "-o", draft}))
      return false;
    fs::rename(draft, library);
    for (const char* extension : {".ptx", ".cpp"}) fs::remove(draft + extension);
  }
  return dlopen(library.c_str(), RTLD_NOW) != nullptr;
}

}  // namespace emulator
