#include "odeint_sair.hpp"

#include <array>
#include <boost/numeric/odeint/stepper/generation/generation_dense_output_runge_kutta.hpp>
#include <boost/numeric/odeint/stepper/generation/generation_runge_kutta_dopri5.hpp>

namespace episweep {

SairOutcomes solve_sair_with_odeint(double transmission, double tolerance) {
  namespace odeint = boost::numeric::odeint;
  using State = std::array<double, 5>;
  constexpr double vital = 1.0 / 27375;
  constexpr double leaving = 0.1 + 0.001 + vital;
  constexpr double days = 730;
  const auto system = [transmission](const State& y, State& slope, double /*time*/) {
    const double infected = y[1] + y[2];
    const double cases = transmission * y[0] * infected;
    slope = {vital - cases - vital * y[0], cases - (leaving + 0.2) * y[1], 0.2 * y[1] - leaving * y[2],
             0.1 * infected - vital * y[3], 0.001 * infected};
  };
  auto stepper = odeint::make_dense_output(1e-4 * tolerance, tolerance, odeint::runge_kutta_dopri5<State>());
  stepper.initialize(State{1 - 1e-4, 1e-4, 0, 0, 0}, 0.0, 0.1);
  State y{};
  double peak = 0;
  while (stepper.current_time() < days) {
    auto [early, late] = stepper.do_step(system);
    if (peak > 0 || transmission * stepper.current_state()[0] > leaving) continue;
    // The peak is flat, so a few halvings find its height.
    for (int halving = 0; halving < 12; ++halving) {
      stepper.calc_state((early + late) / 2, y);
      (transmission * y[0] > leaving ? early : late) = (early + late) / 2;
    }
    peak = y[1] + y[2];
  }
  stepper.calc_state(days, y);
  return {peak, y[0], y[4]};
}

}  // namespace episweep
