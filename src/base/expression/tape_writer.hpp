// From a graph to the instructions of numbers/tape.hpp.
#pragma once

#include "expression/graph.hpp"
#include "numbers/tape.hpp"

namespace episweep {

using kernels::Place;

struct Store {
  Place place;
  Expr value;
  bool in_each_period = false;
};

// A tape does not refer to its graph, and any number of threads may run it.
struct Tape {
  std::vector<kernels::Instruction> instructions;
  int registers = 1;

  // `cells` has room for the registers.
  template <class N, class Memory>
  void run(N* cells, Memory memory) const {
    kernels::run_tape(instructions.data(), instructions.data() + instructions.size(),
                      kernels::Scratch<N>{cells}, memory);
  }
};

// A value is stored as soon as it is known, so a symbol may be at its place only if nothing else uses that
// symbol. `first_time` is the time of a path's first period. With no periods, a function of a path is NaN.
Tape write_tape(std::span<const Store> stores, const std::function<Place(Symbol)>& place_of,
                int first_time = 0);

}  // namespace episweep
