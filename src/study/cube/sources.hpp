// Ties a cube's variables to the model's columns and paths that fill them.
#pragma once

#include "compile/setup.hpp"
#include "cube/layout.hpp"

namespace episweep {

// Sets each variable's `source` by its name, and returns what a problem must give back to fill them.
std::vector<Wanted> bind_variables(Layout& layout, const Study& model);
// This also asks for the doubts, which a run counts even if its cube does not store them.
std::vector<Wanted> wanted_for_cube(Layout& layout, const Study& model);

}  // namespace episweep
