// What `episweep show` adds for some of the built-in models.
#pragma once

#include "cube/reader.hpp"

namespace episweep {

namespace models::sir_macro {
// `biased` marks the policy groups that get no means.
std::string summarise_policy_effects(const CubeReader& cube, const std::vector<bool>& biased);
}  // namespace models::sir_macro

namespace models::npi_yll {
std::string summarise_plans(const CubeReader& cube);
}

}  // namespace episweep
