// The derivatives of the equilibrium with no policy, by the implicit function theorem.
//
// It is a Newton step of untaxed_equilibrium.hpp, taken at the solution, whose right side is the equations'
// change in one direction. The rules' slopes are the same for every direction, so they are found once.
#pragma once

#include "models/sir_macro/recorder.hpp"
#include "numbers/dual.hpp"

namespace episweep::kernels::sir_macro {

template <class N>
class UntaxedTangents {
  using D = Dual<N>;
  // A CPU follows two directions in a pass, which share their loads and fill each other's latency.
  static constexpr int together = N::lanes > 1 ? 2 : 1;
  template <class T>
  using Each = Array<T, together>;

  // A week's numbers. `next_` is of next week's values, `healthy` the susceptibles' and `sick` the
  // infected's.
  enum Slot : int {
    price,
    susceptible,
    infected,
    hours,
    hours_by_q,
    next_healthy,
    next_sick,
    next_healthy_by_infected,
    next_sick_by_infected,
    next_healthy_by_cases,
    next_sick_by_cases,
    feedback,
    price_by_susceptible,
    price_by_infected,
    shared_count
  };
  // These follow for each direction in hand. Until the forward pass, hours_change holds the intercept of the
  // price's rule.
  enum Change : int { hours_change, susceptible_change, infected_change, change_count };
  static constexpr int slot_count = shared_count + together * change_count;

 public:
  // The equilibrium with its derivatives in one direction, as the recorder reads it.
  struct Direction {
    static constexpr bool taxed = false;

    Scratch<N> scratch;
    int place;  // among those in hand
    D productivity;
    D exposure;
    D elsewhere;

    EPISWEEP_INLINE Week<D> week(int t) const {
      const Scratch<N> cells = scratch.from(slot_count * t);
      const Scratch<N> change = changes(cells, place);
      const D healthy{cells[susceptible], change[susceptible_change]};
      const D sick{cells[infected], change[infected_change]};
      const D worked{cells[hours], change[hours_change]};
      return {
          healthy,       sick, healthy * sick * (exposure * worked + elsewhere), 0, {worked, productivity, 1},
          {worked, 1, 1}};
    }
  };

  static EPISWEEP_INLINE int scratch_size(int longest_horizon) { return slot_count * longest_horizon; }

  EPISWEEP_INLINE explicit UntaxedTangents(Scratch<N> scratch) : scratch_(scratch) {}

  // Linearises the equilibrium at the prices that an earlier stage left.
  EPISWEEP_PASS void linearise(const Lanes<N>& lanes, const Economy<N>& e) {
    const N exposure = exposure_of(e);
    N healthy = 1 - e.epsilon;
    N sick = e.epsilon;
    lanes.read_whole_path(path::prices, [&](int t, const N& value) { slots(t)[price] = value; });
    for (int t = 0; t < e.horizon; ++t) {
      const Scratch<N> week = slots(t);
      const N half_q = (0.5 * exposure * week[price]) * sick;
      const Root<N> radical = root(half_q * half_q + 1);
      week[susceptible] = healthy;
      week[infected] = sick;
      week[hours] = half_q + radical.value;
      week[hours_by_q] = 0.5 * week[hours] * radical.inverse;
      const N cases = healthy * sick * (exposure * week[hours] + e.elsewhere);
      healthy -= cases;
      sick = sick * (1 - e.recovery_rate - e.dying(sick)) + cases;
    }
    find_slopes(e, exposure);
  }

  // Solves for the directions in which economy_of(0) to economy_of(count - 1) have their slopes, and calls
  // visit(index, economy, direction, welfare) for each.
  template <class EconomyOf, class Visit>
  EPISWEEP_INLINE void follow(int count, EconomyOf economy_of, Visit visit) const {
    for (int first = 0; first < count; first += together) {
      Each<Economy<D>> economies;
      for (int k = 0; k < together; ++k)
        economies[k] = k > 0 && first + k >= count ? economies[0] : economy_of(first + k);
      const Each<D> welfare = find_intercepts(economies);
      follow_rules(economies);
      for (int k = 0; k < together && first + k < count; ++k) {
        const Economy<D>& e = economies[k];
        visit(first + k, e, Direction{scratch_, k, e.productivity, exposure_of(e), e.elsewhere}, welfare[k]);
      }
    }
  }

 private:
  EPISWEEP_INLINE Scratch<N> slots(int t) const { return scratch_.from(slot_count * t); }
  static EPISWEEP_INLINE Scratch<N> changes(Scratch<N> week, int place) {
    return week.from(shared_count + change_count * place);
  }

  // a1 phi + a2
  template <class Number>
  static EPISWEEP_INLINE Number exposure_of(const Economy<Number>& e) {
    return e.shopping * e.productivity + e.working;
  }

  // The change in new cases for a unit of q = lambda I (a1 phi + a2).
  static EPISWEEP_INLINE N cases_by_q(Scratch<N> week, const N& exposure) {
    return week[susceptible] * week[infected] * exposure * week[hours_by_q];
  }

  EPISWEEP_INLINE void find_slopes(const Economy<N>& e, const N& exposure) {
    const N sick_flow = log(e.productivity);
    N healthy = 0;
    N sick = e.final_infected_value;
    Array<N, 2> healthy_by{{0, 0}};  // S and I
    Array<N, 2> sick_by{{0, 0}};
    for (int t = e.horizon - 1; t >= 0; --t) {
      const Scratch<N> week = slots(t);
      const N share = week[infected];
      const N contact = exposure * week[hours] + e.elsewhere;
      const N risk = share * contact;
      const N dying = e.dying(share);
      const N carried = 1 - e.exit_rate - 3 * e.kappa * share * share;
      const N caution = cases_by_q(week, exposure) * exposure;
      const N cases_by_price = caution * share;
      const N cases_by_infected = week[susceptible] * contact + caution * week[price];
      const N healthy_by_cases = week[next_healthy_by_cases] = healthy_by[1] - healthy_by[0];
      const N sick_by_cases = week[next_sick_by_cases] = sick_by[1] - sick_by[0];
      week[next_healthy] = healthy;
      week[next_sick] = sick;
      week[next_healthy_by_infected] = healthy_by[1];
      week[next_sick_by_infected] = sick_by[1];

      const auto priced = [&](const N& of_healthy, const N& of_sick) -> N {
        return e.caught_discount * of_sick - e.unvaccinated_discount * of_healthy;
      };
      const N price_by_cases = priced(healthy_by_cases, sick_by_cases);
      const N gain = week[feedback] = 1 / (1 - price_by_cases * cases_by_price);
      const N by_s = week[price_by_susceptible] =
          gain * (priced(healthy_by[0], sick_by[0]) + price_by_cases * risk);
      const N by_i = week[price_by_infected] =
          gain * (priced(healthy_by[1], sick_by[1]) * carried + price_by_cases * cases_by_infected);
      const N cases_by_s = risk + cases_by_price * by_s;
      const N cases_by_i = cases_by_infected + cases_by_price * by_i;

      healthy_by = {{e.unvaccinated_discount * (healthy_by[0] + healthy_by_cases * cases_by_s) + risk * by_s,
                     e.unvaccinated_discount * (healthy_by[1] * carried + healthy_by_cases * cases_by_i) +
                         risk * by_i + week[price] * contact}};
      sick_by = {{e.staying(dying) * (sick_by[0] + sick_by_cases * cases_by_s),
                  e.staying(dying) * (sick_by[1] * carried + sick_by_cases * cases_by_i) -
                      2 * e.uncured_discount * e.kappa * share * (sick + e.life_value)}};
      healthy = log(week[hours]) + 0.5 * (1 - week[hours] * week[hours]) + e.unvaccinated_discount * healthy +
                risk * week[price];
      sick = sick_flow + e.staying(dying) * sick - e.uncured_discount * dying * e.life_value;
    }
    values_ = {{healthy, sick}};
    values_by_epsilon_ = {{healthy_by[1] - healthy_by[0], sick_by[1] - sick_by[0]}};
  }

  // The constants that the weekly passes use, or their changes in a direction.
  struct Constants {
    N exposure;
    N elsewhere;
    N exit_rate;
    N kappa;
    N spared;  // the weights of next week's values in the price
    N caught;
    N staying;   // the weight of next week's infected value in this week's, before overload
    N overload;  // times I^2, as is the next
    N overload_loss;
    N sick_flow;
  };

  static EPISWEEP_INLINE Constants constants_of(const Economy<D>& e, bool changes) {
    const auto part = [changes](const D& number) { return changes ? number.slope : number.value; };
    const D overload = e.uncured_discount * e.kappa;
    return {part(exposure_of(e)),
            part(e.elsewhere),
            part(e.exit_rate),
            part(e.kappa),
            part(e.unvaccinated_discount),
            part(e.caught_discount),
            part(e.staying(e.death_rate)),
            part(overload),
            part(overload * e.life_value),
            part(log(e.productivity) - e.uncured_discount * e.death_rate * e.life_value)};
  }

  // The values' changes with each week's state held, and the price's. In this pass and the next, what does
  // not depend on the last week's result is worked out apart, so that a week waits for as little as can be.
  // Returns welfare.
  EPISWEEP_PASS Each<D> find_intercepts(const Each<Economy<D>>& economies) const {
    const Constants c = constants_of(economies[0], false);
    Each<Constants> moves;
    Each<N> healthy;
    Each<N> sick;
    EPISWEEP_UNROLL
    for (int k = 0; k < together; ++k) {
      moves[k] = constants_of(economies[k], true);
      healthy[k] = 0;
      sick[k] = economies[k].final_infected_value.slope;
    }
    for (int t = economies[0].horizon - 1; t >= 0; --t) {
      const Scratch<N> week = slots(t);
      const N share = week[infected];
      const N square = share * share;
      const N risk = share * (c.exposure * week[hours] + c.elsewhere);
      const N by_q = cases_by_q(week, c.exposure) * share;
      const N cases_by_exposure = by_q * week[price];
      const N surviving = c.staying - square * c.overload;
      const N cases_by_price = by_q * c.exposure;
      const N healthy_by_price = c.spared * week[next_healthy_by_cases] * cases_by_price + risk;
      const N sick_by_price = surviving * week[next_sick_by_cases] * cases_by_price;
      EPISWEEP_UNROLL
      for (int k = 0; k < together; ++k) {
        const Constants& d = moves[k];
        const N risk_change = share * (d.exposure * week[hours] + d.elsewhere);
        const N cases = week[susceptible] * risk_change + cases_by_exposure * d.exposure;
        const N leaving = share * (d.exit_rate + d.kappa * square);
        const N healthy_flow = d.spared * week[next_healthy];
        const N sick_flow =
            d.sick_flow + (d.staying - square * d.overload) * week[next_sick] - square * d.overload_loss;

        healthy[k] =
            healthy[k] - week[next_healthy_by_infected] * leaving + week[next_healthy_by_cases] * cases;
        sick[k] = sick[k] - week[next_sick_by_infected] * leaving + week[next_sick_by_cases] * cases;
        const N intercept = week[feedback] * (d.caught * week[next_sick] - healthy_flow + c.caught * sick[k] -
                                              c.spared * healthy[k]);
        healthy[k] =
            healthy_flow + week[price] * risk_change + c.spared * healthy[k] + healthy_by_price * intercept;
        sick[k] = sick_flow + surviving * sick[k] + sick_by_price * intercept;
        changes(week, k)[hours_change] = intercept;
      }
    }
    Each<D> welfare;
    EPISWEEP_UNROLL
    for (int k = 0; k < together; ++k) {
      const D& epsilon = economies[k].epsilon;
      welfare[k] = (1 - epsilon) * D(values_[0], healthy[k] + values_by_epsilon_[0] * epsilon.slope) +
                   epsilon * D(values_[1], sick[k] + values_by_epsilon_[1] * epsilon.slope);
    }
    return welfare;
  }

  EPISWEEP_PASS void follow_rules(const Each<Economy<D>>& economies) const {
    const Constants c = constants_of(economies[0], false);
    Each<Constants> moves;
    Each<N> healthy;
    Each<N> sick;
    EPISWEEP_UNROLL
    for (int k = 0; k < together; ++k) {
      moves[k] = constants_of(economies[k], true);
      sick[k] = economies[k].epsilon.slope;
      healthy[k] = -sick[k];
    }
    for (int t = 0; t < economies[0].horizon; ++t) {
      const Scratch<N> week = slots(t);
      const N share = week[infected];
      const N square = share * share;
      const N meetings = week[susceptible] * share;
      const N contact = c.exposure * week[hours] + c.elsewhere;
      const N by_price = week[hours_by_q] * share * c.exposure;
      const N by_q = week[hours_by_q] * week[price];
      const N hours_by_exposure = by_q * share;
      const N hours_by_healthy = by_price * week[price_by_susceptible];
      const N hours_by_sick = by_price * week[price_by_infected] + by_q * c.exposure;
      const N cases_by_healthy = share * contact;
      const N cases_by_sick = week[susceptible] * contact;
      const N cases_by_hours = meetings * c.exposure;
      const N carried = (1 - c.exit_rate) - 3 * c.kappa * square;
      EPISWEEP_UNROLL
      for (int k = 0; k < together; ++k) {
        const Constants& d = moves[k];
        const Scratch<N> change = changes(week, k);
        const N worked = by_price * change[hours_change] + hours_by_exposure * d.exposure +
                         hours_by_healthy * healthy[k] + hours_by_sick * sick[k];
        const N cases = meetings * (d.exposure * week[hours] + d.elsewhere) + cases_by_healthy * healthy[k] +
                        cases_by_sick * sick[k] + cases_by_hours * worked;
        change[hours_change] = worked;
        change[susceptible_change] = healthy[k];
        change[infected_change] = sick[k];
        healthy[k] -= cases;
        sick[k] = carried * sick[k] - share * (d.exit_rate + d.kappa * square) + cases;
      }
    }
  }

  Scratch<N> scratch_;
  Array<N, 2> values_;  // of the susceptible and the infected in week 0
  Array<N, 2> values_by_epsilon_;
};

}  // namespace episweep::kernels::sir_macro
