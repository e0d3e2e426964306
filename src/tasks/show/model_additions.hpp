// What `episweep show` adds for some of the built-in models.
#pragma once

#include "cube/reader.hpp"

namespace episweep {

// Tables of the cube's own model; empty if it has none. `biased` marks the policy groups that get no means.
std::string model_tables(const CubeReader& cube, const std::vector<bool>& biased);
// What the outcomes tell of a cube that has no dataset `doubts`.
Names infer_doubts(const CubeReader& cube);

namespace models::sir_macro {
std::string summarise_policy_effects(const CubeReader& cube, const std::vector<bool>& biased);
Names infer_doubts(const CubeReader& cube);
}  // namespace models::sir_macro

namespace models::npi_yll {
std::string summarise_plans(const CubeReader& cube);
}

}  // namespace episweep
