// Where in a cube the formulas under its sweep's [exogenous] do nothing.
#pragma once

#include "show/policy_groups.hpp"

namespace episweep {

// Positions along some dimensions at which every formula is 0 in every period, whatever else varies. No
// dimension among them changes the model itself. Empty if none can be shown to be.
std::vector<AxisPosition> find_where_formulas_vanish(const Layout& layout);

}  // namespace episweep
