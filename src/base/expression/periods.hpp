// The periods that at(path, time) may ask for.
#pragma once

#include "expression/syntax.hpp"

namespace episweep {

// Refuses a call of at() whose time is written as a number that no path has, whatever its horizon.
void require_possible_period(const Syntax& call, int first_time);

}  // namespace episweep
