// From a model's assignments to what they mean for one sweep.
#pragma once

#include "spec/model.hpp"

namespace episweep {

// Drops the model's assignments for what the sweep gives, and puts the rest in an order in which they can
// run. Then each column that they write is in `ranges`: as fixed if nothing that it follows from varies.
// Refuses a cycle, a parameter with no value, and a fixed result that is out of range.
void resolve_assignments(const Model& model, std::vector<Assignment>& assignments, InputRanges& ranges);
// The same for one more, which comes after all that it reads.
void resolve_assignment(const Model& model, const Assignment& assignment, InputRanges& ranges);

// What the sweep gives for a column, or else its regions' defaults. NaN if some scenario has neither.
Interval values_of(const Model& model, const InputRanges& ranges, int column);

}  // namespace episweep
