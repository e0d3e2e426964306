#include "reference/sir_macro_reference.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

namespace reference {
namespace {

using Series = std::vector<double>;

double plain_sir_attack_rate(const Scenario& s, double contact) {
  double susceptible = 1 - s.epsilon;
  double infected = s.epsilon;
  for (int t = 0; t < s.horizon; ++t) {
    const double cases = contact * susceptible * infected;
    susceptible -= cases;
    infected += cases - 7 / s.infection_days * infected;
  }
  return 1 - susceptible - infected;
}

double bisect_contact_rate(const Scenario& s) {
  double low = 0;
  double high = 2;
  for (int step = 0; step < 100; ++step)
    (plain_sir_attack_rate(s, (low + high) / 2) < s.attack_rate ? low : high) = (low + high) / 2;
  return low;
}

struct Person {
  double consumption;
  double hours;
};

struct Week {
  double tax, transfer, risk, dying;
  double susceptible, infected, recovered, dead;
  Person s, i, r;
};

class Economy {
 public:
  explicit Economy(const Scenario& scenario) : s_(scenario), weeks_(scenario.horizon + 1) {}

  // Equations 16 to 28, each scaled to be of order one. `hours` has three for each week.
  Eigen::VectorXd residuals(const Eigen::VectorXd& hours) {
    simulate(hours);
    const double steady = utility({s_.weekly_income, s_.weekly_hours}) / (1 - beta_);
    const double sick_flow = utility({phi_ * s_.weekly_income, s_.weekly_hours});
    const double uncured = 1 - s_.treatment_rate;
    const double steady_sick = (sick_flow + beta_ * (uncured * pi_r_ + s_.treatment_rate) * steady) /
                               (1 - beta_ * uncured * (1 - pi_r_ - pi_d_));
    double u_s = steady;
    double u_r = steady;
    double u_i = steady + std::pow(uncured, s_.horizon) * (steady_sick - steady);
    Eigen::VectorXd errors(hours.size());
    for (Eigen::Index t = s_.horizon - 1; t >= 0; --t) {
      const Week& w = weeks_[t];
      const double spared = (1 - s_.vaccine_rate) * u_s + s_.vaccine_rate * u_r;
      const double caught =
          s_.vaccine_before_infection ? (1 - s_.vaccine_rate) * u_i + s_.vaccine_rate * u_r : u_i;
      const double lambda_tau = beta_ * (caught - spared);
      const double lambda_b =
          (1 / w.s.consumption + lambda_tau * pi1_ * w.infected * w.i.consumption) / (1 + w.tax);
      errors[3 * t] = (-theta_ * w.s.hours + wage_ * lambda_b + lambda_tau * pi2_ * w.infected * w.i.hours) *
                      s_.weekly_hours;
      errors[3 * t + 1] =
          ((1 + w.tax) * w.i.consumption - phi_ * wage_ * w.i.hours - w.transfer) / s_.weekly_income;
      errors[3 * t + 2] =
          (w.tax * total_consumption(w) - w.transfer * (w.susceptible + w.infected + w.recovered)) /
          s_.weekly_income;
      u_s = utility(w.s) + beta_ * ((1 - w.risk) * spared + w.risk * caught);
      u_i = utility(w.i) +
            beta_ * (uncured * ((1 - pi_r_ - w.dying) * u_i + pi_r_ * u_r) + s_.treatment_rate * u_r);
      u_r = utility(w.r) + beta_ * u_r;
    }
    welfare_change_ = (1 - s_.epsilon) * u_s + s_.epsilon * u_i - steady;
    return errors;
  }

  // For the hours last given.
  Solution describe() const {
    Solution solution;
    auto& paths = solution.paths;
    for (int t = 0; t < s_.horizon; ++t) {
      const Week& w = weeks_[t];
      const double labour =
          w.susceptible * w.s.hours + w.infected * phi_ * w.i.hours + w.recovered * w.r.hours;
      const std::map<std::string, double> values{{"susceptible", w.susceptible},
                                                 {"infected", w.infected},
                                                 {"recovered", w.recovered},
                                                 {"deaths", w.dead},
                                                 {"containment", w.tax},
                                                 {"mortality", w.dying / (pi_r_ + pi_d_)},
                                                 {"consumption", total_consumption(w) / s_.weekly_income - 1},
                                                 {"hours", labour / s_.weekly_hours - 1}};
      for (const auto& [name, value] : values) paths[name].push_back(value);
      for (const auto& [name, person] :
           std::map<std::string, Person>{{"susceptible", w.s}, {"infected", w.i}, {"recovered", w.r}}) {
        paths["consumption_" + name].push_back(person.consumption / s_.weekly_income - 1);
        paths["hours_" + name].push_back(person.hours / s_.weekly_hours - 1);
      }
    }
    const auto highest = [&](const char* name) {
      return std::max_element(paths[name].begin(), paths[name].end());
    };
    const auto lowest = [&](const char* name) {
      return std::min_element(paths[name].begin(), paths[name].end());
    };
    const Week& report = weeks_[s_.report_week];
    solution.outcomes = {
        {"peak_infected", *highest("infected")},
        {"peak_week", highest("infected") - paths["infected"].begin()},
        {"never_infected", report.susceptible},
        {"recovered", report.recovered},
        {"deaths", report.dead},
        {"total_infected", report.recovered + report.dead},
        {"peak_mortality", *highest("mortality")},
        {"consumption_trough", *lowest("consumption")},
        {"trough_week", lowest("consumption") - paths["consumption"].begin()},
        {"hours_trough", *lowest("hours")},
        {"first_year_consumption",
         std::accumulate(paths["consumption"].begin(), paths["consumption"].begin() + 52, 0.0) / 52},
        {"welfare_change", welfare_change_},
        {"initial_containment", weeks_[0].tax},
        {"peak_containment", *highest("containment")},
        {"peak_containment_week", highest("containment") - paths["containment"].begin()},
        {"infected_at_horizon", weeks_.back().infected},
        {"r0", contact_ / (pi_r_ + pi_d_)},
        {"pi1", pi1_},
        {"pi2", pi2_},
        {"pi3", pi3_}};
    return solution;
  }

 private:
  double utility(const Person& person) const {
    return std::log(person.consumption) - theta_ / 2 * person.hours * person.hours;
  }
  static double total_consumption(const Week& w) {
    return w.susceptible * w.s.consumption + w.infected * w.i.consumption + w.recovered * w.r.consumption;
  }

  void simulate(const Eigen::VectorXd& hours) {
    weeks_[0] = {.susceptible = 1 - s_.epsilon, .infected = s_.epsilon};
    for (Eigen::Index t = 0; t < s_.horizon; ++t) {
      Week& w = weeks_[t];
      w.tax = t < std::ssize(s_.containment) ? s_.containment[t] : 0;
      w.r = {wage_ / ((1 + w.tax) * theta_ * hours[3 * t + 2]), hours[3 * t + 2]};
      w.i = {phi_ * wage_ / ((1 + w.tax) * theta_ * hours[3 * t + 1]), hours[3 * t + 1]};
      w.transfer = (1 + w.tax) * w.r.consumption - wage_ * w.r.hours;
      w.s = {(wage_ * hours[3 * t] + w.transfer) / (1 + w.tax), hours[3 * t]};
      w.risk = w.infected * (pi1_ * w.s.consumption * w.i.consumption + pi2_ * w.s.hours * w.i.hours + pi3_);
      w.dying = pi_d_ + s_.kappa * w.infected * w.infected;
      const double cases = w.risk * w.susceptible;
      weeks_[t + 1] = {.susceptible = w.susceptible - cases,
                       .infected = w.infected + cases - (pi_r_ + w.dying) * w.infected,
                       .recovered = w.recovered + pi_r_ * w.infected,
                       .dead = w.dead + w.dying * w.infected};
    }
  }

  const Scenario& s_;
  double beta_ = std::pow(s_.discount, 1.0 / 52);
  double phi_ = s_.sick_productivity;
  double wage_ = s_.weekly_income / s_.weekly_hours;
  double theta_ = 1 / (s_.weekly_hours * s_.weekly_hours);
  double pi_d_ = 7 / s_.infection_days * s_.mortality;
  double pi_r_ = 7 / s_.infection_days - pi_d_;
  double contact_ = bisect_contact_rate(s_);
  double pi1_ = (1 - s_.alpha_work - s_.alpha_other) * contact_ / (s_.weekly_income * s_.weekly_income);
  double pi2_ = s_.alpha_work * contact_ / (s_.weekly_hours * s_.weekly_hours);
  double pi3_ = s_.alpha_other * contact_;
  std::vector<Week> weeks_;
  double welfare_change_ = 0;
};

}  // namespace

Solution solve(const Scenario& scenario) {
  Economy economy(scenario);
  Eigen::VectorXd hours =
      Eigen::VectorXd::Constant(3 * static_cast<Eigen::Index>(scenario.horizon), scenario.weekly_hours);
  const double nudge = 1e-7 * scenario.weekly_hours;
  for (int iteration = 0; iteration < 50; ++iteration) {
    const Eigen::VectorXd errors = economy.residuals(hours);
    if (errors.norm() < 2e-11) return economy.describe();
    Eigen::MatrixXd jacobian(hours.size(), hours.size());
    for (Eigen::Index column = 0; column < hours.size(); ++column) {
      Eigen::VectorXd nudged = hours;
      nudged[column] += nudge;
      jacobian.col(column) = (economy.residuals(nudged) - errors) / nudge;
    }
    Eigen::VectorXd step = jacobian.partialPivLu().solve(errors);
    for (int halving = 0; halving < 20 && !(economy.residuals(hours - step).norm() < errors.norm());
         ++halving)
      step /= 2;
    hours -= step;
  }
  throw std::runtime_error("the reference solver did not converge");
}

}  // namespace reference
