// The blocks that give exogenous variables their paths. They are kept in M_.det_shocks.
#pragma once

#include "dynare/workspace.hpp"

namespace episweep::dynare {

// These two read from after the block's opening to after its end.

// Reads shocks, or with `multiplies` mshocks. Returns whether the block gives variances, which are ignored.
bool read_shocks(Cursor& cursor, Workspace& workspace, int learnt_in, std::optional<Shock::Effect> multiplies,
                 bool overwrites);
// Reads an endval that people learn of in a later period.
void read_learnt_terminal_values(Cursor& cursor, Workspace& workspace, int learnt_in);

// Returns each shock with its variable, in the order in which they take effect.
std::vector<std::pair<int, Shock>> present_shocks(const Workspace& workspace, const Syntax& place);

}  // namespace episweep::dynare
