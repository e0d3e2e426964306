// Finds the operation that turned finite numbers into NaN or infinity.
#pragma once

#include <string>

#include "expression/graph.hpp"

namespace episweep {

// Returns a phrase such as "the square root of a negative number", or nothing if the domain is unlimited.
std::string outside_domain_of(Op op);

// Returns that phrase for the first part of the formula that leaves its domain, if one does.
std::string find_domain_exit(Expr formula, const std::function<double(Symbol)>& value_of);

}  // namespace episweep
