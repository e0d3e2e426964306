// Earlier releases misread some .mod files, and got some derivatives wrong. A cube that one of them began
// must not be finished with right numbers beside its wrong ones.
#pragma once

#include "cube/reader.hpp"
#include "sweep/sweep.hpp"

namespace episweep {

// Solves some of the cube's solved scenarios again. Returns the name of a dataset that now differs; or
// nothing.
std::optional<std::string> find_corrected_result(const CubeReader& cube, const Sweep& sweep);

}  // namespace episweep
