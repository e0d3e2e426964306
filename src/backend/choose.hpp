// From what the user asked for to back ends.
#pragma once

#include "backend/backend.hpp"
#include "episweep/episweep.hpp"

namespace episweep {

// Among the processes that share this machine: each gets one GPU and its part of the cores.
struct Seat {
  int index = 0;
  int count = 1;
};

Workers choose_workers(const Execution& execution, const Seat& seat = {});

// What `episweep devices` prints.
std::string describe_backends();

inline void note(const Execution& execution, const std::string& text) {
  if (execution.on_note) execution.on_note(text);
}

}  // namespace episweep
