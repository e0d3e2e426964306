// Compares two solutions of the same scenarios.
#pragma once

#include "batch/batch.hpp"
#include "spec/study.hpp"
#include "verify/check.hpp"

namespace episweep {

struct ComparisonRules {
  const Study& model;
  double allowed;
  // A few scenarios may always differ in what rounding can tip, such as the date of a flat peak. In a user's
  // sweep fewer still may differ in anything, as where a model has two solutions.
  bool forgives_a_few;
};

// `witness` is the same batch by a third route, or null. Where it too differs from `expected`, rounding
// decides the value, and that is not held against `found`.
Check compare_solutions(const ComparisonRules& how, const Batch& found, const Batch& expected,
                        const Batch* witness);

// Requires the same bits. The second batch has the first one's scenarios in reverse order.
Check compare_with_reversed(const Study& model, const Batch& found, const Batch& reversed);

}  // namespace episweep
