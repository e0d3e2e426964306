// From a model's rules to what they mean for one sweep.
#pragma once

#include "catalogue/model.hpp"

namespace episweep {

// Drops the model's rules for what the sweep gives, and puts the rest in an order in which they can run.
// Then each column that they write is in `usage`: as fixed if nothing that it follows from varies. Refuses
// a cycle, a parameter with no value, and a fixed result that is out of range.
void settle_rules(const Model& model, std::vector<Rule>& rules, Usage& usage);
// The same for one more, which comes after all that it reads.
void settle_rule(const Model& model, const Rule& rule, Usage& usage);

// What the sweep gives for a column, or else its regions' defaults. NaN if some scenario has neither.
Interval values_of(const Model& model, const Usage& usage, int column);

}  // namespace episweep
