#include "built_in/built_in.hpp"

namespace episweep {

std::vector<ModelEntry> built_in_models() {
  return {models::sir_macro_entry(), models::npi_yll_entry(), models::sair_entry(),
          models::sair_spending_entry(), models::seairpd_q_entry()};
}

}  // namespace episweep
