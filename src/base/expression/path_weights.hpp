// The chain rule backwards through the functions of whole paths.
#pragma once

#include <map>

#include "expression/graph.hpp"

namespace episweep {

// The derivative of one number in each period's value of each symbol that changes with time, as a formula of
// the period. It has no lowest or highest value, and no function of a path stands inside another.
std::map<Symbol, Expr> weights_in_each_period(Expr number, Expr time);

// Whether it is of that kind.
bool is_smooth_in_paths(Expr number);

}  // namespace episweep
