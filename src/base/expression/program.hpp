// Expressions made ready to evaluate, over whole columns or for one set of values. It needs its graph no
// longer, and any number of threads may run it.
#pragma once

#include "expression/graph.hpp"

namespace episweep {

class Program {
 public:
  // One symbol's values. A path has its periods side by side.
  struct Input {
    const double* values;
    std::size_t stride;  // from one scenario to the next; 0 if all share it
  };
  // For expressions over paths. A scenario with no periods gets NaN from them.
  struct Timeline {
    int first_time = 0;
    std::span<const int> periods;  // by scenario
  };

  Program() = default;
  explicit Program(std::span<const Expr> results);

  // In the order in which their values are to be given.
  const std::vector<Symbol>& symbols() const { return symbols_; }

  void run(std::span<const Input> inputs, std::span<double* const> results, std::size_t count,
           const Timeline& timeline) const;

  // One set of values at a time, with no paths: the registers start with the symbols' values.
  std::vector<double> make_registers() const { return registers_; }
  void run(double* registers) const;
  double result(const double* registers, std::size_t index) const { return registers[results_[index]]; }

 private:
  struct Step {
    Op op;
    std::array<int, 3> operands;
  };
  class Frame;

  std::vector<Symbol> symbols_;
  std::vector<double> registers_;  // the symbols', the constants', and then each step's
  std::vector<char> timed_;        // by register
  std::vector<Step> steps_;
  std::vector<int> results_;
  bool has_reductions_ = false;
};

}  // namespace episweep
