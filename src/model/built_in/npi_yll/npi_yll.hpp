// What the files of this folder share.
#pragma once

#include "models/npi_yll/fields.hpp"
#include "spec/declaration.hpp"

namespace episweep::models::npi_yll {

using namespace kernels::npi_yll;  // NOLINT(google-build-using-namespace): the model's own columns

Declaration declare();
std::vector<Region> brazilian_states();

}  // namespace episweep::models::npi_yll
