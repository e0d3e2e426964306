#pragma once

#include <string>

#include "episweep/episweep.hpp"

namespace episweep {

// That this program was built from; version() has its number.
std::string commit();

}  // namespace episweep
