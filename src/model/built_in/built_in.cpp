// The registry of the built-in models.
#include "built_in/built_in.hpp"

#include "built_in/ode_model.hpp"
#include "models/sair/fields.hpp"
#include "models/seairpd_q/stages.hpp"

// An ODE model is listed by its folder in kernels/models, and the prefix of its macros.
#define EPISWEEP_ODE_MODELS(X) X(seairpd_q, EPISWEEP_SEAIRPD_Q)

EPISWEEP_ODE_MODELS(EPISWEEP_DEFINE_ODE_MODEL)
EPISWEEP_DEFINE_ODE_MODEL(sair, EPISWEEP_SAIR)  // it is listed below beside sair-spending, which extends it

#define EPISWEEP_LIST_MODEL(folder, MODEL) models::folder##_model(),

namespace episweep {

std::vector<ModelSpec> built_in_models() {
  return {models::sir_macro_model(), models::npi_yll_model(), models::sair_model(),
          models::sair_spending_model(), EPISWEEP_ODE_MODELS(EPISWEEP_LIST_MODEL)};
}

}  // namespace episweep
