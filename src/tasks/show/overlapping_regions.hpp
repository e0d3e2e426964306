// Whether a cube's regions may be added up.
#pragma once

#include "cube/layout.hpp"

namespace episweep {

// Empty if they may, and otherwise a reason such as "RJ and RJ-published are the same people".
std::string why_regions_have_no_total(const Layout& layout, const Names& regions);

}  // namespace episweep
