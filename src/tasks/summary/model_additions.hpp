// What `episweep show` adds for some of the built-in models.
#pragma once

#include "cube/reader.hpp"

namespace episweep {

// Tables of the cube's own model; empty if it has none.
std::string model_tables(const CubeReader& cube);
// What the outcomes tell of a cube that has no dataset `doubts`.
Names infer_doubts(const CubeReader& cube);

namespace models::sir_macro {
std::string summarise_policy_effects(const CubeReader& cube);
Names infer_doubts(const CubeReader& cube);
}  // namespace models::sir_macro

namespace models::npi_yll {
std::string summarise_plans(const CubeReader& cube);
}

}  // namespace episweep
