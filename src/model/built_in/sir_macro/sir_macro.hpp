// What the files of this folder share.
#pragma once

#include "models/sir_macro/fields.hpp"
#include "spec/study.hpp"

namespace episweep::models::sir_macro {

using namespace kernels::sir_macro;  // NOLINT(google-build-using-namespace): the model's columns

Declaration declare();

// A column of Borelli and Góes's Table 1.
struct Statistics {
  double population;
  double workers;
  double students;
  double chore_hours;
  double household_size;
  double commute_minutes;
  double daily_hours;
  double monthly_income;
};

// Returns all of a region's values but kappa.
std::vector<std::pair<int, double>> calibrate(const Statistics& statistics);

// Returns nothing for an outcome that is no formula of the paths and of welfare.
Expr write_outcome_with_paths(const Formulas& formulas, int outcome);
ControlledEquations controlled_equations();
std::vector<Region> built_in_regions();

}  // namespace episweep::models::sir_macro
