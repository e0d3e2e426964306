// Finding a root once means differentiating its equations. For an fsolve whose function simulates a whole
// epidemic that takes far longer than the search, so such roots are kept in the user's cache folder.
#pragma once

#include "spec/assignment.hpp"

namespace episweep {

// Returns exactly what `evaluate` does.
std::vector<double> evaluate_cached(const Assignment& assignment,
                                    const std::function<double(int column)>& value_of);

}  // namespace episweep
