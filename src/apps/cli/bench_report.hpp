// What `episweep bench` prints.
#pragma once

#include "bench/timing.hpp"
#include "support/file.hpp"

namespace episweep::cli {

struct BenchReport {
  std::string title;  // of the sweep
  Path folder;        // that the cubes were written in
  std::vector<Timing> solvers = {};
  std::vector<Timing> ceilings = {};

  std::string as_json() const;
  std::string as_text() const;
  // Reasons to doubt the timings.
  Names warnings() const;
};

}  // namespace episweep::cli
