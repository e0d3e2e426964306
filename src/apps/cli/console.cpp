#include "cli/console.hpp"

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <csignal>
#include <cstdio>

#include "support/error.hpp"

namespace episweep::cli {
namespace {

std::atomic<int> received_signal = 0;

void write_to_stderr(std::string_view text) {
  static_cast<void>(std::fwrite(text.data(), 1, text.size(), stderr));
}

}  // namespace

void print_result(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    if (errno == EPIPE) throw OutputClosed();
    fail("cannot write to standard output: {}", describe_errno(errno));
  }
}

void print_message(std::string_view kind, std::string_view text) {
  write_to_stderr(kind.empty() ? fmt::format("{}\n", text) : fmt::format("{}: {}\n", kind, text));
}

void print_warnings(const Names& warnings) {
  for (const std::string& warning : warnings) print_message("warning", warning);
}

void print_with_warnings(std::string_view result, const Names& warnings) {
  try {
    print_result(result);
  } catch (...) {
    print_warnings(warnings);
    throw;
  }
  print_warnings(warnings);
}

void catch_stop_signals() {
  struct sigaction action {};
  action.sa_handler = [](int signal) {
    int none = 0;
    received_signal.compare_exchange_strong(none, signal);
  };
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    struct sigaction before {};
    sigaction(signal, nullptr, &before);
    // Schedulers repeat their SIGTERM at once, so only Ctrl-C is final the second time.
    action.sa_flags = SA_RESTART | (signal == SIGINT ? static_cast<int>(SA_RESETHAND) : 0);
    if (signal != SIGHUP || before.sa_handler != SIG_IGN)
      sigaction(signal, &action, nullptr);  // nohup stands
  }
}

int stop_signal() { return received_signal; }

ProgressLine::ProgressLine(bool quiet) : quiet_(quiet), terminal_(isatty(STDERR_FILENO) != 0) {}

bool ProgressLine::is_due() const {
  return !quiet_ && since_shown_.seconds() >= (terminal_ ? 0.15 : log_interval_);
}

void ProgressLine::show(double fraction, const std::string& text) {
  since_shown_.restart();
  if (!terminal_) {
    log_interval_ = std::min(1.5 * log_interval_, 300.0);
    print_message({}, text);
    return;
  }
  constexpr std::size_t bar_width = 20;
  const auto filled = static_cast<std::size_t>(std::clamp(fraction, 0.0, 1.0) * bar_width);
  winsize window{};
  const std::size_t columns =
      ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 0 ? window.ws_col : 80;
  const std::string line =
      fmt::format("[{}{}] {}", std::string(filled, '#'), std::string(bar_width - filled, '.'), text);
  write_to_stderr("\r" + line.substr(0, columns - 1) + "\x1B[K");
  drawn_ = true;
}

void ProgressLine::clear() {
  if (drawn_) write_to_stderr("\r\x1B[K");
  drawn_ = false;
}

}  // namespace episweep::cli
