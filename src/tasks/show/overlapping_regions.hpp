// Whether a cube's regions may be added up.
#pragma once

#include "cube/layout.hpp"

namespace episweep {

// Returns a reason such as "RJ and RJ-published are the same people", or an empty text if they add up.
std::string why_regions_have_no_total(const Layout& layout, const Names& regions);

}  // namespace episweep
