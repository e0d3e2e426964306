#include "search/climb.hpp"

namespace episweep {

Climb::Climb(const TrialQueue& queue, Landscape& landscape, double noise)
    : landscape_(landscape),
      programme_(queue, landscape),
      method_(programme_.cells(), {state_.data()}, {landscape.has_kinks(), noise}) {}

void Climb::begin(double margin, double high_mu) {
  has_come_near_ = false;
  programme_.size_variables();
  method_.begin(One::Mask::all(true), margin, high_mu);
  landscape_.round_kinks(0, 0);
}

Coroutine<bool> Climb::take_turn() {
  const Numbers values = programme_.trial_values();
  const Trial* trial = co_await landscape_.evaluate(values);
  const bool wants_step = any(method_.judge(programme_.take(*trial, any(method_.is_starting()))));
  if (any(method_.has_softened()))
    landscape_.round_kinks(plain(method_.rounding().softness()), plain(method_.rounding().least_kept()));
  if (!wants_step) co_return false;
  programme_.size_variables();
  const double cost_weight = plain(method_.cost_weight());
  const Numbers weights = programme_.weights(cost_weight);
  const bool has_model = co_await landscape_.differentiate(weights);
  if (!has_model) {
    method_.stop(One::Mask::all(true));
    co_return false;
  }
  method_.pose(any(method_.is_new()) ? programme_.sensitivity() : 0);
  // A climb that is slow, or is about to be certified, needs the true curvature.
  constexpr int most_guesses = 12;
  has_come_near_ = has_come_near_ || (!any(method_.is_new()) && any(method_.is_near_optimum()));
  const bool may_guess = !has_come_near_ && plain(method_.steps()) < most_guesses;
  std::optional<double> cost_change = programme_.minimise(cost_weight, may_guess);
  while (method_.convexify(One::Mask::all(cost_change.has_value())))
    cost_change = programme_.minimise(cost_weight, may_guess);
  method_.step(cost_change.value_or(kernels::not_a_number));
  co_return true;
}

}  // namespace episweep
