// Results go to standard output; progress, notes and errors to standard error.
#pragma once

#include <exception>
#include <string>
#include <string_view>

#include "support/stopwatch.hpp"
#include "support/text.hpp"

namespace episweep::cli {

// Whoever was reading standard output has stopped, as `head` does.
struct OutputClosed : std::exception {};

// Throws if standard output cannot take it.
void print_result(std::string_view text);
// Never throws: a closed terminal must not end a night's run.
void print_message(std::string_view kind, std::string_view text);
void print_warnings(const Names& warnings);
// The warnings are printed even if the result cannot be.
void print_with_warnings(std::string_view result, const Names& warnings);

// From here on SIGINT, SIGTERM and SIGHUP only set a flag. A second Ctrl-C ends the process.
void catch_stop_signals();
// Returns the first of those signals to have arrived, or 0.
int stop_signal();

// One line that rewrites itself on a terminal; in a log, a line now and then.
class ProgressLine {
 public:
  explicit ProgressLine(bool quiet);
  ~ProgressLine() { clear(); }
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;

  bool is_due() const;
  void show(double fraction, const std::string& text);
  void clear();

 private:
  bool quiet_;
  bool terminal_;
  bool drawn_ = false;
  double log_interval_ = 2;
  Stopwatch since_shown_;
};

}  // namespace episweep::cli
