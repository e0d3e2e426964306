#include "cli/child_process.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstring>

#include "cli/console.hpp"
#include "cli/machine.hpp"
#include "support/error.hpp"

namespace episweep::cli {
namespace {

[[noreturn]] void be_child(const std::function<void(const SendMessage&)>& work, int pipe) noexcept {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  work(
      [pipe](const nlohmann::ordered_json& message) { dprintf(pipe, "%s", json_text(message, -1).c_str()); });
  // Its work has ended, and the parent's objects are not its own to destroy.
  std::exit(0);  // NOLINT(concurrency-mt-unsafe)
}

// Returns true once the child has closed the pipe, and false if it is to be ended.
bool read_messages(int pipe, const SendMessage& receive, double patience) {
  std::string unread;
  for (Stopwatch silence; stop_signal() == 0 && silence.seconds() < patience;) {
    pollfd readable{pipe, POLLIN};
    if (poll(&readable, 1, 100) <= 0) continue;
    std::array<char, 4096> bytes{};
    const ssize_t count = read(pipe, bytes.data(), bytes.size());
    if (count <= 0) return true;
    unread.append(bytes.data(), count);
    for (std::size_t end = unread.find('\n'); end != std::string::npos; end = unread.find('\n')) {
      receive(nlohmann::ordered_json::parse(unread.substr(0, end)));
      unread.erase(0, end + 1);
    }
    silence.restart();
  }
  return false;
}

}  // namespace

std::string run_in_child(const std::function<void(const SendMessage&)>& work, const SendMessage& receive,
                         double patience) {
  std::array<int, 2> ends{};
  const pid_t child = pipe2(ends.data(), O_CLOEXEC) == 0 ? fork() : -1;
  if (child < 0) fail("cannot start a process: {}", describe_errno(errno));
  if (child == 0) be_child(work, ends[1]);
  close(ends[1]);
  const bool has_ended = read_messages(ends[0], receive, patience);
  close(ends[0]);
  if (!has_ended) kill(child, SIGKILL);
  int status = 0;
  waitpid(child, &status, 0);
  if (!has_ended) return "it gave no answer for " + format_duration(std::min(patience, 1e9));
  if (WIFSIGNALED(status)) return fmt::format("it crashed with signal {}", WTERMSIG(status));
  return status == 0 ? "" : fmt::format("it exited with status {}", WEXITSTATUS(status));
}

}  // namespace episweep::cli
