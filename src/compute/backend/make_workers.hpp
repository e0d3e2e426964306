// Makes the workers of a back end from its name.
#pragma once

#include "backend/backend.hpp"
#include "episweep/episweep.hpp"

namespace episweep {

// This process's place among those on its machine. Each gets one GPU and its part of the cores.
struct LocalRank {
  int index = 0;
  int count = 1;
};

// CUDA cannot be used, for the reason given.
class CudaUnavailable : public std::runtime_error {
 public:
  CudaUnavailable(const std::string& cause, bool is_fault)
      : std::runtime_error("CUDA cannot be used: " + cause + ". Use --backend cpu"),
        reason(cause),
        broken(is_fault) {}

  std::string reason;
  bool broken;  // false where there simply is no card
};

// Throws InputError for options that make no sense.
void check_options(const Execution& execution);
int count_threads(const Execution& execution, const LocalRank& local_rank);
// `backend` may be any but auto.
Workers make_workers(const std::string& backend, const Execution& execution,
                     const LocalRank& local_rank = {});

// What `episweep devices` prints.
std::string describe_backends();

inline void note(const Execution& execution, const std::string& text) {
  if (execution.on_note) execution.on_note(text);
}

}  // namespace episweep
