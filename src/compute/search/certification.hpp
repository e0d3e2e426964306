// The last word on every optimum, whatever found it. A climb shows that the first- and second-order
// conditions hold (kernels/search/certificate.hpp). Here the model's own solver must agree, and no trial may
// be better.
#pragma once

#include "search/standing.hpp"

namespace episweep {

// Returns the claim if it stands, with whatever is all but at a bound put on it. `others` are the standings
// of further points that the search has tried, from all over its bounds.
Coroutine<Finding> certify(TrialQueue& queue, Judge& judge, Finding claim, std::vector<Standing> others,
                           double least_scale);

// Does the same for what a planner claims of controls.
Coroutine<Finding> certify_controls(TrialQueue& queue, Finding claim);

// Returns points around this one, from a tenth of each parameter's span down to a millionth.
std::vector<Numbers> nearby_points(const Search& search, const Numbers& point);

}  // namespace episweep
