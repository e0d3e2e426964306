#include "built_in/built_in.hpp"

namespace episweep {

std::vector<ModelSpec> built_in_models() {
  return {models::sir_macro_model(), models::npi_yll_model(), models::sair_model(),
          models::sair_spending_model(), models::seairpd_q_model()};
}

}  // namespace episweep
