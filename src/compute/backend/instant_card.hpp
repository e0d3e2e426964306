// A card that answers at once, so that a run on it times the host's side alone: designing, handing batches to
// the streams and back, and storing. Every scenario is called solved, and its results are zero.
#pragma once

#include "backend/backend.hpp"

namespace episweep {

// Its batches are those of a large workstation card.
Workers instant_card(int feeders);

}  // namespace episweep
