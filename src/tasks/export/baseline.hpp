// The scenarios that effects are measured against.
#pragma once

#include "show/policy_groups.hpp"

namespace episweep {

// A scenario's baseline is the same but for these dimensions.
struct Baseline {
  std::vector<AxisPosition> positions;

  std::uint64_t of(std::uint64_t scenario) const;
  // Returns a text such as "rate = 0".
  std::string describe(const Layout& layout) const;
};

// `named` has the user's NAME=VALUE pairs. With none, the baseline is the scenario with no policy, and a cube
// that does not hold that for certain is refused.
Baseline find_baseline(const CubeReader& cube, const Names& named);

}  // namespace episweep
