#pragma once

#include "cube/layout.hpp"
#include "sweep/sweep.hpp"

namespace episweep {

// The cube that a sweep fills.
Layout lay_out(const Sweep& sweep, const std::string& backend);

}  // namespace episweep
