// The blocks that give exogenous variables their paths. They are kept in M_.det_shocks.
#pragma once

#include "dynare/workspace.hpp"

namespace episweep::dynare {

// Each reads from after the block's opening to after its end.

// shocks, or with `multiplies` mshocks. True if it gives variances, which are left out.
bool read_shocks(Cursor& cursor, Workspace& workspace, int learnt_in, std::optional<Shock::Effect> multiplies,
                 bool overwrites);
// An endval that people learn of in a later period.
void read_learnt_terminal_values(Cursor& cursor, Workspace& workspace, int learnt_in);

// Each with its variable, in the order in which they take effect.
std::vector<std::pair<int, Shock>> present_shocks(const Workspace& workspace, const Syntax& place);

}  // namespace episweep::dynare
