// How much CPU time this process and all the others take, while something is timed.
#pragma once

#include "support/stopwatch.hpp"

namespace episweep {

struct Load {
  double seconds = 0;
  double cpu_seconds = 0;     // of this process, over all of its threads
  double others_seconds = 0;  // that other processes, or other virtual machines, took on this process's cores
};

class LoadMeter {
 public:
  LoadMeter();
  // Returns the load since the meter was made.
  Load read() const;

 private:
  double process_at_start_;
  double all_at_start_;
  Stopwatch watch_;
};

}  // namespace episweep
