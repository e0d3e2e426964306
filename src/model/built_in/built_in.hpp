// Each is defined in the model's own folder.
#pragma once

#include "spec/registry.hpp"

namespace episweep::models {

ModelEntry sir_macro_entry();
ModelEntry npi_yll_entry();
ModelEntry sair_entry();
ModelEntry sair_spending_entry();
ModelEntry seairpd_q_entry();

}  // namespace episweep::models
