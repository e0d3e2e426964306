// Reads what a cube holds for each scenario by name, however it is stored.
#pragma once

#include "cube/reader.hpp"
#include "expression/filter.hpp"

namespace episweep {

// Returns the cube's dimensions, a table's text columns, its datasets and its fixed parameters. A pending
// scenario's datasets read as NaN, since they may be half written. The cube must outlive the fields.
std::vector<Field> fields_of(const CubeReader& cube);

}  // namespace episweep
