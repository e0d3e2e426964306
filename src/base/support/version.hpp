#pragma once

#include <string>

#include "episweep/episweep.hpp"

namespace episweep {

// That this program was built from; version() has its number.
std::string commit();
// That built it, such as "GNU 12.2.0".
std::string compiler();

}  // namespace episweep
