// Which operation made a value that is no number.
#pragma once

#include <string>

#include "expression/graph.hpp"

namespace episweep {

// Such as "the square root of a negative number". Empty for an operation that has no limited domain.
std::string outside_domain_of(Op op);

// The same for the first part of the formula that turns finite numbers into something else, if one does.
std::string find_domain_exit(Expr formula, const std::function<double(Symbol)>& value_of);

}  // namespace episweep
