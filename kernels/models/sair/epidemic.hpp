// sair as a system for the integrator. Mortality jumps when the beds fill, so a step ends at each crossing.
//
// The jump can push I back under the limit at once. Then I slides along the limit, with the mortality between
// the two levels that holds it there (Filippov's solution), and those days count as overloaded.
#pragma once

#include "models/sair/disease.hpp"

namespace episweep::kernels::sair {

template <class N>
class Epidemic {
  using Mask = MaskOf<N>;

 public:
  static constexpr int size = component::count;
  using State = Array<N, size>;
  using Step = OdeStep<N, size>;

  EPISWEEP_INLINE Epidemic(const Lanes<N>& lanes, const Disease<N>& disease)
      : peak{disease.epsilon, 0},
        lanes_(lanes),
        d_(disease),
        days_(lanes.periods()),
        dying_(disease.mortality) {}

  EPISWEEP_INLINE State slope(const N& /*time*/, const State& y) const {
    const N dying =
        any(sliding_) ? select(sliding_, holding_mortality(y[component::asymptomatic]), dying_) : dying_;
    State result;
    d_.spread(y, d_.transmission, dying, scale.unit(), result);
    return result;
  }

  // A later wave grows from whatever is left, so errors stay relative until none can come.
  EPISWEEP_INLINE N error_floor(int /*component*/, const N& time, const State& y) const {
    const Mask over =
        d_.transmission * (y[component::susceptible] + d_.births * (days_ - time)) < d_.exit_rate();
    return select(over, 1e-2 * peak.value, 0) + no_error_floor;
  }

  EPISWEEP_INLINE N observe(const Step& step, const Mask& accepted) {
    const Mask overloaded = above_ || sliding_;
    const N kept = switch_regime(step, accepted);
    overload_days += select(accepted && overloaded, kept * step.length, 0);
    peak.observe(step, accepted, kept, scale.unit());
    if (lanes_.wants_paths()) record_days(step, accepted, kept);
    return kept;
  }

  EPISWEEP_INLINE void rescale(State& state, State& slope, const Mask& lanes) {
    scale.rescale(state, slope, lanes);
  }

  InfectionPeak<N> peak;
  InfectionScale<N> scale;
  N overload_days = 0;

 private:
  // The mortality at which I stays on the limit.
  EPISWEEP_INLINE N holding_mortality(const N& asymptomatic) const {
    return d_.symptom_rate * asymptomatic / d_.symptomatic_limit - d_.recovery - d_.natural_mortality;
  }

  EPISWEEP_INLINE N switch_regime(const Step& step, const Mask& accepted) {
    constexpr int symptomatic = component::symptomatic;
    const Mask crossed = select(above_, -1, 1) * (step.to[symptomatic] - d_.symptomatic_limit) > 0;
    const Mask turned = step.slopes[0][symptomatic] * step.slopes[6][symptomatic] < 0;
    const Mask near = abs(step.to[symptomatic] - d_.symptomatic_limit) < 0.1 * d_.symptomatic_limit;
    const Mask suspect = accepted && (sliding_ || crossed || (turned && near));
    return any(suspect) ? locate_switch(step, suspect, turned) : N(1);
  }

  EPISWEEP_PASS N locate_switch(const Step& step, const Mask& suspect, const Mask& turned) {
    // `excess` is positive where the regime no longer holds.
    const Quartic<N> asymptomatic = step.curve(component::asymptomatic);
    const Mask leaves_up = holding_mortality(step.to[component::asymptomatic]) > d_.overloaded_mortality;
    const N side = select(sliding_, select(leaves_up, 1, -1), select(above_, -1, 1));
    const N edge =
        select(leaves_up, d_.overloaded_mortality, d_.mortality) + d_.recovery + d_.natural_mortality;
    const Quartic<N> off_slide =
        asymptomatic.rescaled(side * d_.symptom_rate, -side * edge * d_.symptomatic_limit);
    Quartic<N> excess = step.curve(component::symptomatic).rescaled(side, -side * d_.symptomatic_limit);
    for (int term = 0; term < 5; ++term)
      excess.terms[term] = select(sliding_, off_slide.terms[term], excess.terms[term]);

    // I can cross and come back within a step, or start on the limit, move away and return: so split at its
    // turn.
    const Mask split = suspect && turned && !sliding_;
    const Mask crest = excess.terms[1] > 0;
    const N turn = excess.slope().rescaled(select(crest, -1, 1), 0).rising_zero(split, 0, 1);
    const N low = select(split && !crest, turn, 0);
    const N high = select(split && crest, turn, 1);
    const Mask switching = suspect && (excess.at(high) > 0);
    // A switch at the very start or end of a step still moves time on, and still restarts the slopes.
    const N kept = select(switching, clamp(excess.rising_zero(switching, low, high), 1e-6, 1 - 1e-6), 1);

    const N holding = holding_mortality(asymptomatic.at(kept));
    const Mask goes_above =
        (sliding_ && leaves_up) || (!sliding_ && !above_ && (holding >= d_.overloaded_mortality));
    const Mask goes_below = (sliding_ && !leaves_up) || (above_ && (holding <= d_.mortality));
    above_ = (switching && goes_above) || (!switching && above_);
    sliding_ = (switching && !goes_above && !goes_below) || (!switching && sliding_);
    dying_ = select(above_, d_.overloaded_mortality, d_.mortality);
    return kept;
  }

  EPISWEEP_PASS void record_days(const Step& step, const Mask& accepted, const N& kept) {
    step.visit_days(accepted, kept, next_day_, [&](const Mask& due, const N& day, const State& y) {
      d_.record_day(lanes_, select(due, day, -1), y, scale.unit());
    });
  }

  const Lanes<N>& lanes_;
  Disease<N> d_;
  N days_;
  N dying_;
  N next_day_ = 0;
  Mask above_ = Mask::all(false);
  Mask sliding_ = Mask::all(false);
};

}  // namespace episweep::kernels::sair
