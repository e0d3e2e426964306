// sair with no bed limit, as one would write it with Boost.Odeint.
#pragma once

namespace episweep {

struct SairOutcomes {
  double peak_infected;
  double never_infected;
  double deaths;
};

// Dormand-Prince with dense output, at the model's defaults otherwise.
SairOutcomes solve_sair_with_odeint(double transmission, double tolerance);

}  // namespace episweep
