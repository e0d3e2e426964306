// One scenario's results by name, so that those of two different readings of a sweep can be compared.
#pragma once

#include <map>

#include "backend/backend.hpp"
#include "run/sweep_layout.hpp"
#include "verify/test_scenarios.hpp"

namespace episweep {

struct NamedResults {
  Status status = Status::pending;
  bool may_have_other_solutions = false;
  // A parameter, an outcome or a derivative has one number, and a path, such as "path_I", one for each
  // period.
  std::map<std::string, std::vector<double>> values;

  bool is_solved() const { return status == Status::solved; }
  double number(const std::string& name) const { return values.at(name).at(0); }
};

struct HowToSolve {
  bool interprets = false;  // whether a .mod file is interpreted, so that nothing need be compiled
  bool searches = false;    // if false, what [optimise] and [calibrate] would find stays at its start
  int periods = 0;          // 0 for the sweep's horizon
};

// Solves in float64 and to the usual tolerance. What only the fallback solver could solve stays pending.
std::vector<NamedResults> solve_by_name(const Sweep& sweep, const Indices& scenarios, Backend& backend,
                                        const HowToSolve& how);

struct NamedGap {
  double size = 0;
  std::string name = {};
};

// Returns the largest difference among these results, as a share of each one's size. Paths count up to
// `periods`.
NamedGap find_gap(const NamedResults& found, const NamedResults& expected, const Names& names,
                  std::size_t periods);

}  // namespace episweep
