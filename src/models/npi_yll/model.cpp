// npi-yll's defaults, validity rules and given plans.
#include "catalogue/model.hpp"

#include <algorithm>
#include <cmath>

#include "models/npi_yll/npi_yll.hpp"
#include "support/error.hpp"

namespace episweep::models::npi_yll {
namespace {

using kernels::Status;

// Equation 1: b p^(c+1) ((GDP - loss)^-c - GDP^-c), without the cancellation.
double years_lost_to_gdp(const double* row, double loss) {
  const double exponent = row[column::life_expectancy_exponent];
  const double population = row[column::population];
  return row[column::life_expectancy_scale] * population * std::pow(population / row[column::gdp], exponent) *
         std::expm1(-exponent * std::log1p(-loss / row[column::gdp]));
}

class NpiYll final : public Model {
 public:
  NpiYll() : Model(npi_yll::declaration()) {}

  Workload plan(const Usage& usage, bool single_precision) const override {
    const bool given = usage.gives(column::plan);
    Workload load{
        given && !usage.gives(column::weeks) ? static_cast<int>(longest_series()) : longest_periods(usage),
        2,
        {},
        {}};
    if (!given) load.microseconds += 1e-5 * std::pow(load.longest_periods + 3, 5);
    if (given) note_unused(usage, {"min_weeks"}, "the plan is optimised", load.notes);
    if (single_precision)
      load.notes.emplace_back("npi-yll is solved in float64, which an exact optimum needs");
    return load;
  }

 private:
  void complete(double* row, const double* defaults) const override {
    const bool given = !std::isnan(row[column::plan]);
    if (given) {
      point_to_series(row, column::plan, column::plan_offset);
      if (std::isnan(row[column::weeks])) row[column::weeks] = row[column::plan_length];
      if (row[column::weeks] != row[column::plan_length])
        conclude(row, Status::invalid, reason::plan_length_differs);
    }
    fill_defaults(row, defaults);
    if (std::isnan(row[column::initial_susceptible])) {
      row[column::initial_susceptible] = row[column::population] - row[column::initial_infected] -
                                         row[column::initial_critical] - row[column::initial_recovered] -
                                         row[column::initial_dead];
    }
    bool consistent = row[column::initial_susceptible] >= 0;
    for (int level = 0; level < level_count; ++level) {
      row[column::level_cost + level] =
          years_lost_to_gdp(row, row[column::gdp_loss_scale] * row[column::gdp_loss + level]);
      consistent = consistent && std::isfinite(row[column::level_cost + level]) &&
                   row[column::effect_scale] * row[column::effect + level] <= 1;
    }
    if (!consistent) conclude(row, Status::invalid, reason::inconsistent_region);
    run_stage(row, given ? stage::score : stage::optimise);
  }

  std::vector<double> read_series(std::string_view text, InputFiles& /*files*/,
                                  std::string_view where) const override {
    std::vector<double> levels;
    for (const char letter : text) {
      if (letter == ' ' || letter == ',') continue;
      if (letter < '1' || letter > '0' + level_count)
        refuse(where, R"(plan {} holds something other than levels 1 to 5. Write it like "5 4 4 3 1")",
               quote(text));
      levels.push_back(letter - '0');
    }
    const Range& weeks = declaration().parameter("weeks").range;
    if (!weeks.holds(static_cast<double>(levels.size())))
      refuse(where, "the plan has {} weeks. It must have {}", levels.size(), weeks.describe());
    return levels;
  }
};

}  // namespace

std::unique_ptr<Model> make() { return std::make_unique<NpiYll>(); }

}  // namespace episweep::models::npi_yll
