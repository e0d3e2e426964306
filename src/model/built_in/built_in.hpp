// Each is defined in the model's own folder.
#pragma once

#include "spec/registry.hpp"

namespace episweep::models {

ModelSpec sir_macro_model();
ModelSpec npi_yll_model();
ModelSpec sair_model();
ModelSpec sair_spending_model();
ModelSpec seairpd_q_model();

}  // namespace episweep::models
