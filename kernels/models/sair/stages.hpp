// sair as an ODE model. Mortality jumps when the beds fill, so a step ends at each crossing.
//
// The jump can push I back under the limit at once. Then I slides along the limit, with the mortality between
// the two levels that holds it there (Filippov's solution), and those days count as overloaded.
#pragma once

#include "models/sair/disease.hpp"
#include "stages/ode_solver.hpp"

namespace episweep::kernels::sair {

template <class N>
class Epidemic {
  using Mask = MaskOf<N>;
  using Real = Plain<N>;

 public:
  static constexpr int size = component::count;
  static constexpr int step_budget = column::step_budget;
  using State = Array<N, size>;
  using Step = OdeStep<N, size>;

  EPISWEEP_INLINE explicit Epidemic(const Lanes<N>& lanes) : lanes_(lanes), disease_(lanes) {}

  static EPISWEEP_INLINE void complete(const Lanes<N>& lanes) { check_demography(lanes); }

  EPISWEEP_INLINE State initial_state() const { return {{1 - disease_.epsilon, disease_.epsilon, 0, 0, 0}}; }

  EPISWEEP_INLINE State slope(const Real& /*time*/, const State& y) const {
    const N dying =
        any(sliding_) ? select(sliding_, holding_mortality(y[component::asymptomatic]), dying_) : dying_;
    State result;
    disease_.spread(y, disease_.transmission, dying, scale_.unit(), result);
    return result;
  }

  // A later wave grows from whatever is left, so errors stay relative until none can come.
  EPISWEEP_INLINE N error_floor(int /*component*/, const Real& time, const auto& y) const {
    const Mask over = disease_.transmission * (y[component::susceptible] + disease_.births * (days_ - time)) <
                      disease_.exit_rate();
    return select(over, 1e-2 * peak_.value, 0) + no_error_floor;
  }

  EPISWEEP_INLINE Real observe(const Step& step, const Mask& accepted) {
    const Mask overloaded = above_ || sliding_;
    const N moving_kept = switch_regime(step, accepted);
    const Real& kept = value_of(moving_kept);
    overload_days_ += select(accepted && overloaded, kept * step.length, 0);
    peak_.observe(step, accepted, moving_kept, scale_.unit());
    if (lanes_.wants_paths()) record_days(step, accepted, kept);
    return kept;
  }

  // With L the limit and h the holding mortality, dI/dt = L (h - before) as I reaches L. So a change dI - dL
  // brings the switch forward by (dI - dL) / (L (h - before)), and for that time the mortality is `after` in
  // place of `before`. Written with (after - before) / (h - before), which is between 0 and 1, this stays
  // finite where I only grazes the limit.
  EPISWEEP_INLINE void jump(const Scratch<N>& y, const Mask& lanes) const {
    const N& symptomatic = y[component::symptomatic];
    const Real dying =
        jump_share_ * (symptomatic.slope - disease_.symptomatic_limit.slope) / symptomatic.value;
    for (int i = component::asymptomatic; i <= component::symptomatic; ++i) {
      const Real deaths = select(lanes, dying * y[i].value, 0);
      y[i].slope -= deaths;
      y[component::dead].slope += scale_.unit() * deaths;
    }
  }

  EPISWEEP_INLINE void rescale(auto& state, auto& slope, const Mask& lanes) {
    scale_.rescale(state, slope, lanes);
  }

  EPISWEEP_INLINE void run(Integrator<N, Epidemic>& integrator) {
    integrator.advance_to(days_);
    const State last = integrator.current();
    disease_.record_outcomes(lanes_, last);
    peak_.record(lanes_, disease_, last, slope(integrator.time, last), scale_.unit());
    lanes_.write(column::overload_days, overload_days_);
  }

 private:
  // Returns the mortality at which I stays on the limit.
  EPISWEEP_INLINE N holding_mortality(const N& asymptomatic) const {
    return disease_.symptom_rate * asymptomatic / disease_.symptomatic_limit - disease_.recovery -
           disease_.natural_mortality;
  }

  // Returns the fraction of the step at which the regime switches, or 1.
  EPISWEEP_INLINE N switch_regime(const Step& step, const Mask& accepted) {
    constexpr int symptomatic = component::symptomatic;
    const Mask crossed = select(above_, -1, 1) * (step.to[symptomatic] - disease_.symptomatic_limit) > 0;
    const Mask turned = step.slopes[0][symptomatic] * step.slopes[6][symptomatic] < 0;
    const Mask near =
        abs(step.to[symptomatic] - disease_.symptomatic_limit) < 0.1 * disease_.symptomatic_limit;
    const Mask suspect = accepted && (sliding_ || crossed || (turned && near));
    return any(suspect) ? locate_switch(step, suspect, turned) : N(1);
  }

  EPISWEEP_PASS N locate_switch(const Step& step, const Mask& suspect, const Mask& turned) {
    // `excess` is positive where the regime no longer holds.
    const Quartic<N> asymptomatic = step.curve(component::asymptomatic);
    const Mask leaves_up =
        holding_mortality(step.to[component::asymptomatic]) > disease_.overloaded_mortality;
    const N side = select(sliding_, select(leaves_up, 1, -1), select(above_, -1, 1));
    const N edge = select(leaves_up, disease_.overloaded_mortality, disease_.mortality) + disease_.recovery +
                   disease_.natural_mortality;
    const Quartic<N> off_slide =
        asymptomatic.rescaled(side * disease_.symptom_rate, -side * edge * disease_.symptomatic_limit);
    Quartic<N> excess = step.curve(component::symptomatic).rescaled(side, -side * disease_.symptomatic_limit);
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
    const N zero = excess.rising_zero(switching, low, high);
    N kept = select(switching, clamp(zero, 1e-6, 1 - 1e-6), 1);

    const N holding = holding_mortality(asymptomatic.at(kept));
    const Mask goes_above =
        (sliding_ && leaves_up) || (!sliding_ && !above_ && (holding >= disease_.overloaded_mortality));
    const Mask goes_below = (sliding_ && !leaves_up) || (above_ && (holding <= disease_.mortality));
    if constexpr (is_dual<N>) {
      kept.slope = select(switching, zero.slope, 0);
      const N after = select(goes_above, disease_.overloaded_mortality, disease_.mortality);
      const Real share = (after.value - dying_.value) / (holding.value - dying_.value);
      jump_share_ = select(sliding_, 0, select(goes_above || goes_below, share, 1));
    }
    above_ = (switching && goes_above) || (!switching && above_);
    sliding_ = (switching && !goes_above && !goes_below) || (!switching && sliding_);
    dying_ = select(above_, disease_.overloaded_mortality, disease_.mortality);
    return kept;
  }

  EPISWEEP_PASS void record_days(const Step& step, const Mask& accepted, const Real& kept) {
    step.visit_days(accepted, kept, next_day_, [&](const Mask& due, const Real& day, const State& y) {
      disease_.record_day(lanes_, select(due, day, -1), y, scale_.unit());
    });
  }

  const Lanes<N>& lanes_;
  Disease<N> disease_;
  InfectionPeak<N> peak_{disease_.epsilon, 0};
  InfectionScale<N> scale_;
  Real days_ = lanes_.periods();
  N dying_ = disease_.mortality;
  Real next_day_ = 0;
  Real overload_days_ = 0;
  Real jump_share_ = 0;  // see `jump`
  Mask above_ = Mask::all(false);
  Mask sliding_ = Mask::all(false);
};

EPISWEEP_ODE_SOLVER(Epidemic)

}  // namespace episweep::kernels::sair
