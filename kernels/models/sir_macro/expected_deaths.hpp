// Deaths as a mean over the weeks in which a vaccine or a cure may come. An equilibrium's own path is the one
// on which neither does.
#pragma once

#include "models/sir_macro/economy.hpp"

namespace episweep::kernels::sir_macro {

// After a vaccine nobody is infected anew, and those who are dwindle as J' = J (g - z), with z = kappa J^2.
// Each week's vaccine leaves such a group. The sums of J z^k over all groups, weighted by their chances,
// follow each other linearly, so five numbers stand for them all.
template <class N>
class DwindlingGroups {
 public:
  EPISWEEP_INLINE DwindlingGroups(const Economy<N>& e, const N& uncured)
      : g_(1 - e.exit_rate), g2_(g_ * g_), g4_(g2_ * g2_) {
    // The sums of pass_a_week's series, over all weeks to come.
    const auto lasting = [&](const N& staying) { return N(uncured / (1 - uncured * staying)); };
    const N g3 = g2_ * g_;
    totals_[0] = e.death_rate * lasting(g_);
    totals_[1] = (1 - totals_[0]) * lasting(g3);
    totals_[2] = N(-3 * g2_ * totals_[1]) * lasting(g4_ * g_);
    totals_[3] = N(3 * g_ * totals_[1] - N(5 * g4_) * totals_[2]) * lasting(g4_ * g3);
    totals_[4] = N(10 * g3 * totals_[2] - N(7 * g3 * g3) * totals_[3] - totals_[1]) * lasting(g3 * g3 * g3);
  }

  // Whether all but 1e-10 of a group is gone in so many weeks. Then it need not be followed.
  EPISWEEP_INLINE MaskOf<N> is_gone_in(const N& weeks) const { return N(weeks * (1 - g_)) > 23; }
  EPISWEEP_INLINE N share_that_ever_dies(const N& z) const {
    return totals_[0] + z * N(totals_[1] + z * N(totals_[2] + z * N(totals_[3] + z * totals_[4])));
  }

  // The powers that are left out then change the result by less than 1e-7 of it.
  EPISWEEP_INLINE MaskOf<N> can_hold(const N& z) const { return z <= N(0.03 * (1 - g_)); }

  EPISWEEP_INLINE void add(const N& expected_size, const N& z) {
    N term = expected_size;
    EPISWEEP_UNROLL
    for (int k = 0; k < 5; ++k, term = term * z) sums_[k] += term;
  }

  EPISWEEP_INLINE N dying(const Economy<N>& e) const { return e.death_rate * sums_[0] + sums_[1]; }

  // J z^k becomes J z^k (g - z)^(2k + 1).
  EPISWEEP_INLINE void pass_a_week() {
    sums_[0] = g_ * sums_[0] - sums_[1];
    sums_[1] = N(g2_ * g_) * sums_[1] - N(3 * g2_) * sums_[2] + N(3 * g_) * sums_[3] - sums_[4];
    sums_[2] = N(g4_ * g_) * sums_[2] - N(5 * g4_) * sums_[3] + N(10 * N(g2_ * g_)) * sums_[4];
    sums_[3] = N(g4_ * g2_ * g_) * sums_[3] - N(7 * N(g4_ * g2_)) * sums_[4];
    sums_[4] = N(g4_ * g4_ * g_) * sums_[4];
  }

 private:
  N g_;
  N g2_;
  N g4_;
  Array<N, 5> totals_;
  Array<N, 5> sums_{N(0), N(0), N(0), N(0), N(0)};
};

// Returns the deaths that one such group can expect in the weeks that are left.
template <class N>
EPISWEEP_INLINE N deaths_of_group(const Economy<N>& e, N size, const N& uncured, N weeks_left) {
  const N negligible = size * 1e-9;
  N deaths = 0;
  for (N weight = uncured;; weight = weight * uncured, weeks_left += -1) {
    const auto counts = weeks_left > 0 && size * weight > negligible;
    if (!any(counts)) return deaths;
    deaths += select(counts, N(weight * e.dying(size) * size), N(0));
    size = size * (1 - e.recovery_rate - e.dying(size));
  }
}

// As in the value of being infected, a cure also saves those who would die in its own week.
template <class N, class Equilibrium>
EPISWEEP_PASS void record_expected_deaths(const Lanes<N>& lanes, const Economy<N>& e,
                                          const Equilibrium& equilibrium) {
  const N vaccine_rate = lanes.read(column::vaccine_rate);
  const N uncured = 1 - lanes.read(column::treatment_rate);
  const auto saves_new_cases =
      equal(lanes.read(column::vaccine_timing), static_cast<int>(VaccineTiming::before_infection));
  DwindlingGroups<N> groups(e, uncured);
  bool has_groups = false;
  N weeks_left = lanes.read(column::report_week);
  N no_vaccine = 1;
  N no_cure = 1;
  N deaths = 0;
  for (int t = 0; t < e.horizon; ++t) {
    const auto week = equilibrium.week(t);
    const N dying = e.dying(week.infected);
    no_cure = select(weeks_left > 0, N(no_cure * uncured), N(0));
    weeks_left += -1;
    deaths += N(no_cure * no_vaccine) * N(dying * week.infected);
    if (has_groups) {
      deaths += no_cure * groups.dying(e);
      groups.pass_a_week();
    }
    const N size =
        N(week.infected * (1 - e.recovery_rate - dying)) + select(saves_new_cases, N(0), week.new_cases);
    const N chance = no_vaccine * vaccine_rate;
    const N z = e.kappa * size * size;
    const auto is_held = groups.can_hold(z);
    const N expected_size = select(is_held, N(chance * size), N(0));
    const auto is_gone = groups.is_gone_in(weeks_left);
    deaths += select(is_gone, N(no_cure * expected_size), N(0)) * groups.share_that_ever_dies(z);
    has_groups = any(!is_gone);
    if (has_groups) groups.add(select(is_gone, N(0), expected_size), z);
    if (any(!is_held)) [[unlikely]]
      deaths += N(no_cure * chance) * deaths_of_group(e, select(is_held, N(0), size), uncured, weeks_left);
    no_vaccine = no_vaccine - chance;
  }
  lanes.write(column::expected_deaths, deaths);
}

}  // namespace episweep::kernels::sir_macro
