// Which functions of whole paths have a gradient in each period.
#pragma once

#include "expression/graph.hpp"

namespace episweep {

// Returns whether the number uses no extreme of a path, and no function of a path inside another.
bool is_smooth_in_paths(Expr number);

}  // namespace episweep
