#include "support/programs.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support/error.hpp"

namespace episweep {
namespace {

// Unlike a pipe, such a file never fills up, so neither program has to wait for the other.
File make_file_in_memory() {
  const int descriptor = memfd_create("episweep", MFD_CLOEXEC);
  if (descriptor < 0) fail("cannot make a file in memory: {}", describe_errno(errno));
  File file(fmt::format("/proc/self/fd/{}", descriptor), O_RDWR, "a file in memory");
  close(descriptor);
  return file;
}

}  // namespace

std::optional<ProgramResult> run_program(Names words, std::string_view input) {
  std::vector<char*> arguments;
  for (std::string& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);
  const File given = make_file_in_memory();
  const File output = make_file_in_memory();
  const File errors = make_file_in_memory();
  given.write_at(0, input.data(), input.size());
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, given.descriptor(), STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, output.descriptor(), STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, errors.descriptor(), STDERR_FILENO);
  pid_t child = 0;
  const int error = posix_spawnp(&child, arguments[0], &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error == ENOENT) return std::nullopt;
  if (error != 0) fail("cannot start {}: {}", quote(words[0]), describe_errno(error));
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  return ProgramResult{status, output.read_start(output.size()), errors.read_start(errors.size())};
}

Path program_folder() {
  std::error_code ignored;
  return std::filesystem::read_symlink("/proc/self/exe", ignored).parent_path();
}

// An environment has the program beside its Python, and a checkout's build has an environment of its own.
Names& python_programs() {
  static Names programs{program_folder() / "python3", program_folder() / "venv/bin/python3", "python3"};
  return programs;
}

}  // namespace episweep
