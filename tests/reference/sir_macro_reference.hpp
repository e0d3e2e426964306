// The slow, obvious solver that every back end is tested against: the first-order conditions of Borelli and
// Góes (2021) in the paper's own units, with each type's hours in each week as unknowns and a dense Newton
// method. It shares no code with the kernels.
#pragma once

#include <map>
#include <string>
#include <vector>

namespace reference {

struct Scenario {
  double alpha_work = 0.17;
  double alpha_other = 0.66;
  double epsilon = 1e-5;
  double mortality = 0.003;
  double kappa = 0.63;
  double attack_rate = 0.6;
  double infection_days = 18;
  double discount = 0.966;
  double sick_productivity = 0.8;
  double vaccine_rate = 1.0 / 52;
  double treatment_rate = 1.0 / 52;
  bool vaccine_before_infection = true;
  double weekly_income = 472.25;
  double weekly_hours = 41.2;
  int horizon = 250;
  int report_week = 250;
  std::vector<double> containment;  // 0 past its end
};

struct Solution {
  std::map<std::string, double> outcomes;
  std::map<std::string, std::vector<double>> paths;
};

// Throws if Newton's method fails.
Solution solve(const Scenario& scenario);

}  // namespace reference
