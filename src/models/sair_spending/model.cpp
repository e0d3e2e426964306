#include <cmath>

#include "models/sair/sair.hpp"
#include "sair_spending/columns.hpp"
#include "support/error.hpp"

namespace episweep::models::sair_spending {

using namespace kernels::sair_spending;  // NOLINT(google-build-using-namespace): the model's own columns

namespace {

Declaration extend_sair() {
  constexpr const char* of_output = "share of pre-epidemic output";
  Declaration declared = sair::declaration();
  declared.name = "sair-spending";
  declared.title = "SAIR in an economy whose planner divides output among consumption, health and capital";
  declared.looks_ahead = true;
  declared.columns = column::count;
  declared.iterations = "steps of the integrator, or the optimiser's evaluations";
  declared.reasons.push_back({"capital_exhausted", "consumption and spending use up all capital"});
  declared.parameters.insert(
      declared.parameters.end(),
      {
          choice_parameter(column::policy, "policy", {"none", "constant", "optimal"},
                           "health spending policy"),
          derived({column::spending, "spending", of_output, not_a_number, Range::between(0, 1),
                   "health spending under the constant policy"},
                  "none"),
          derived({column::consumption, "consumption", of_output, not_a_number, Range::above(0, 10),
                   "consumption, unless the policy is optimal"},
                  "its steady state, 0.8"),
          {column::spending_effect, "spending_effect", "1", 40, Range::between(0, 1e6),
           "effect of spending on transmission"},
          {column::value_of_life, "value_of_life", "utils", 60, Range::between(0, 1e6),
           "welfare lost with a life"},
          {column::discount_rate, "discount_rate", "1/year", 0.04, Range::above(0, 1),
           "rate of time preference"},
          {column::depreciation, "depreciation", "1/year", 0.05, Range::between(0, 1),
           "depreciation of capital"},
          {column::capital_share, "capital_share", "1", 0.36, Range::strictly_between(0, 1),
           "capital's share of output"},
          {column::overload_width, "overload_width", "1", 0.05, Range::between(0.001, 1),
           "half-width of the smoothed step in mortality, relative to beds"},
      });
  for (Output& outcome : declared.outcomes)
    outcome.headline = outcome.name == "peak_infected" || outcome.name == "deaths";
  declared.outcomes.insert(
      declared.outcomes.end(),
      {
          {column::welfare, "welfare", "utils", "welfare", true},
          {column::total_spending, "total_spending", "years of output", "health spending in all", true},
          {column::peak_spending, "peak_spending", of_output, "highest health spending", true},
          {column::output_trough, "output_trough", "change from pre-epidemic level", "output at the trough",
           true},
          {column::policy_residual, "policy_residual", "1",
           "first-order residual of an optimal policy, else 0"},
      });
  declared.paths.insert(declared.paths.end(),
                        {
                            {path::spending, "spending", of_output, "health spending"},
                            {path::consumption, "consumption", of_output, "consumption"},
                            {path::capital, "capital", "years of output", "capital"},
                            {path::output, "output", of_output, "output"},
                        });
  return declared;
}

class SairSpending final : public sair::Sair {
 public:
  using Sair::Sair;

  Workload plan(const Usage& usage, bool single_precision) const override {
    const bool constant = usage.chooses(column::policy, Policy::constant);
    const bool optimal = usage.chooses(column::policy, Policy::optimal);
    if (constant && !usage.gives(column::spending))
      refuse(usage.at(column::policy).where,
             "the constant policy needs an amount. Add one, such as spending = 0.05");
    Workload load{longest_periods(usage), longest_periods(usage) * (optimal ? 100 : 0.3), {}, {}};
    if (!constant) note_unused(usage, {"spending"}, R"(policy is "constant")", load.notes);
    if (!constant && !usage.chooses(column::policy, Policy::none))
      note_unused(usage, {"consumption"}, R"(policy is "none" or "constant")", load.notes);
    if (optimal && single_precision)
      load.notes.emplace_back("optimal policies are solved in float64, which the optimiser needs");
    return load;
  }

 private:
  void complete(double* row, const double* defaults) const override {
    complete_disease(row, defaults);
    const double capital =
        row[column::capital_share] / (row[column::discount_rate] + row[column::depreciation]);
    if (std::isnan(row[column::consumption]))
      row[column::consumption] = 1 - row[column::depreciation] * capital;
    run_stage(row, row[column::policy] == static_cast<int>(Policy::optimal) ? stage::optimal_policy
                                                                            : stage::given_policy);
  }
};

}  // namespace

const Declaration& declaration() {
  static const Declaration declared = extend_sair();
  return declared;
}

std::unique_ptr<Model> make() { return std::make_unique<SairSpending>(declaration()); }

}  // namespace episweep::models::sair_spending
