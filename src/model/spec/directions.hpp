// The formulas' part of the chain rule for derivatives. The solver's tangent has the part in between.
#pragma once

#include "spec/study.hpp"

namespace episweep {

struct Mention {
  std::string name;
  std::string where;
};

// Says whether a comparison in the model's equations or policy paths depends on one of these columns.
using JumpTest = std::function<bool(const std::set<int>& columns)>;

// Adds a direction for each parameter in `by`, the assignments that follow it to the solver's inputs, and the
// derivative of each outcome in `of`. The study's assignments must be resolved. It refuses by name what the
// solver does not offer.
void add_directions(Study& study, const std::vector<Mention>& of, const std::vector<Mention>& by,
                    const JumpTest& solver_jumps);

// Notes which of the searches' parameters act through a comparison, and so have no gradient.
void mark_jumps(Study& study, const JumpTest& solver_jumps);

// Returns a fingerprint that differs if a user's outcome of the same name would mean something else.
std::uint64_t definition_of(const Study& study, Expr formula);

}  // namespace episweep
