// From a study's assignments to the ranges of the columns that they fill.
#pragma once

#include "spec/study.hpp"

namespace episweep {

// Drops the model's assignments for what the sweep gives, and puts the rest in an order in which they can
// run. Then each column that they write is in the study's ranges, as fixed if nothing that it follows from
// varies. Refuses a cycle, a parameter with no value, and a fixed result that is out of range.
void resolve_assignments(Study& study);
// Does the same for one more assignment, which comes after all that it reads.
void resolve_assignment(Study& study, const Assignment& assignment);
// Refuses a parameter that has no value before the solver runs. `where` is the place that uses it.
void require_value(const Study& study, const InputRanges& ranges, int column, const std::string& where);

}  // namespace episweep
