// Derivatives: the formulas' part of the chain rule. The solver has the part in between.
#pragma once

#include "spec/model.hpp"

namespace episweep {

struct Mention {
  std::string name;
  std::string where;
};

// Adds a direction for each parameter in `by`, the assignments that follow it to the solver's inputs, and the
// derivative of each outcome in `of`. Call it once the model's assignments are resolved. It refuses by name
// what is not offered.
void add_directions(Model& model, InputRanges& ranges, const std::vector<Mention>& of,
                    const std::vector<Mention>& by);

// Notes which of the searches' parameters act through a comparison. Call it once the solver is made.
void mark_jumps(Model& model);

// Differs if a user's own outcome of the same name would mean something else.
std::uint64_t definition_of(const Model& model, Expr formula);

}  // namespace episweep
