// Brazil's states from Borelli and Góes (2021), Tables 1 and 2; the United States from Eichenbaum, Rebelo and
// Trabandt (2021).
#include "built_in/sir_macro/sir_macro.hpp"

namespace episweep::models::sir_macro {
namespace {

struct Shares {
  double work;
  double other;
};

// Of influenza's transmissions 30% are at home, 33% in the community and 37% at school or work (Ferguson et
// al. 2006). Workers meet 4 people a day and students 10, and a day has 16 waking hours.
Shares shares_of(const Statistics& s) {
  const double work = 0.37 * 4 * s.workers / (4 * s.workers + 10 * s.students);
  const double home = 0.30 * s.chore_hours / 16 * s.household_size;
  const double transport = 0.33 * 10 * (s.commute_minutes / 60) / (16 - s.chore_hours - s.daily_hours);
  return {work, (0.37 - work) + home + transport};
}

std::vector<std::pair<int, double>> region_values(const Statistics& s, const Shares& shares) {
  return {{column::alpha_consumption, 1 - shares.work - shares.other},
          {column::alpha_work, shares.work},
          {column::alpha_other, shares.other},
          {column::initial_infected, 100},
          {column::weekly_income, s.monthly_income / 4},
          {column::weekly_hours, s.daily_hours * 5},
          {column::population, s.population}};
}

Region state(std::string name, std::string full_name, const Statistics& statistics, const Shares& shares,
             double kappa) {
  Region region{std::move(name), std::move(full_name), region_values(statistics, shares)};
  region.values.emplace_back(column::kappa, kappa);
  return region;
}

}  // namespace

std::vector<std::pair<int, double>> calibrate(const Statistics& statistics) {
  return region_values(statistics, shares_of(statistics));
}

std::vector<Region> built_in_regions() {
  constexpr Statistics sao_paulo{45'919'049, 22'782'714, 10'306'000, 2.06, 2.80, 37.15, 8.24, 1889};
  constexpr Statistics amazonas{4'144'597, 1'657'700, 1'284'000, 1.44, 3.60, 33.95, 7.30, 838};
  constexpr Statistics ceara{9'132'078, 3'764'280, 2'376'000, 1.87, 3.10, 26.60, 7.58, 939};
  constexpr Statistics rio{17'264'943, 7'651'617, 3'853'000, 2.04, 2.70, 43.07, 8.10, 1809};
  constexpr Statistics pernambuco{9'557'071, 3'602'820, 2'475'000, 2.02, 2.90, 30.52, 7.74, 954};
  return {state("SP", "São Paulo", sao_paulo, shares_of(sao_paulo), 0.63),
          state("AM", "Amazonas", amazonas, shares_of(amazonas), 1.10),
          state("CE", "Ceará", ceara, shares_of(ceara), 2.35),
          // The paper's results for Rio use Ceará's shares. With its own, this kappa gives the same peak
          // mortality.
          state("RJ", "Rio de Janeiro", rio, shares_of(rio), 0.7017099),
          state("PE", "Pernambuco", pernambuco, shares_of(pernambuco), 1.90),
          state("RJ-published", "", rio, shares_of(ceara), 1.33),
          {"US",
           "United States",
           {{column::alpha_consumption, 1.0 / 6},
            {column::alpha_work, 1.0 / 6},
            {column::alpha_other, 2.0 / 3},
            {column::epsilon, 0.001},
            {column::mortality, 0.005},
            {column::kappa, 0.9},
            {column::discount, 0.96},
            {column::vaccine_timing, static_cast<int>(VaccineTiming::after_infection)},
            {column::weekly_income, 58000.0 / 52},
            {column::weekly_hours, 28},
            {column::population, 330e6}}}};
}

}  // namespace episweep::models::sir_macro
