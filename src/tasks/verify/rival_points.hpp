// Random choices that a search was free to make.
#pragma once

#include "search/trials.hpp"
#include "sweep/decisions.hpp"

namespace episweep {

// Returns points within the bounds, from anywhere down to a ten-thousandth of the way there from `point`.
// They keep whole numbers whole, a control's `periods` and `every`, and whatever the draws have in common.
std::vector<Numbers> make_rival_points(const TrialLayout& layout, const std::vector<Control>& controls,
                                       const Numbers& point, int count);

}  // namespace episweep
