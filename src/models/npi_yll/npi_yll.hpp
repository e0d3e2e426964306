// What the files of this folder share.
#pragma once

#include "catalogue/declaration.hpp"
#include "npi_yll/columns.hpp"

namespace episweep::models::npi_yll {

namespace column = kernels::npi_yll::column;
namespace path = kernels::npi_yll::path;
namespace reason = kernels::npi_yll::reason;
namespace stage = kernels::npi_yll::stage;
using kernels::npi_yll::level_count;

const Declaration& declaration();
std::vector<Region> brazilian_states();
std::string summarise_plans(const CubeReader& cube);

}  // namespace episweep::models::npi_yll
