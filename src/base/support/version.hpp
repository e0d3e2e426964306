#pragma once

#include <string>

#include "episweep/episweep.hpp"

namespace episweep {

// Returns the commit that this program was built from.
std::string commit();
// Returns the compiler that built this program, such as "GNU 12.2.0".
std::string compiler();

}  // namespace episweep
