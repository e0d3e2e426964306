// Where in a cube the formulas under its sweep's [exogenous] do nothing.
#pragma once

#include "show/policy_groups.hpp"

namespace episweep {

// Returns positions along some dimensions at which every formula is 0 in every period, whatever else varies.
// None of those dimensions changes the model itself. The list is empty if there are no such positions for
// certain.
std::vector<AxisPosition> find_where_formulas_vanish(const Layout& layout);

}  // namespace episweep
