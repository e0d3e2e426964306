// The chain rule backwards through the functions of whole paths.
#pragma once

#include <map>

#include "expression/graph.hpp"

namespace episweep {

// Returns the derivative of `number` by each timed symbol's value in one period, as a formula of `time`. The
// number must be smooth in its paths.
std::map<Symbol, Expr> weights_in_each_period(Expr number, Expr time);

// Returns whether the number uses no extreme of a path, and no function of a path inside another.
bool is_smooth_in_paths(Expr number);

}  // namespace episweep
