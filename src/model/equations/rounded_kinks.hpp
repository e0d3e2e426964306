// Rounds off the kinks of a problem of controls, since Newton's method cannot settle on one. The search
// sharpens them again as it goes.
#pragma once

#include "equations/system.hpp"

namespace episweep::codegen {

// Replaces each max, min and abs that a choice can move, and fills in `kink_sizes` and their count.
void round_kinks(System& system);

}  // namespace episweep::codegen
