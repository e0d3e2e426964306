// The equations of docs/models/sir-macro.md again, for the search that chooses the tax under constraints. The
// kernels solve each answer anew, and it stands only if they agree.
#include <cmath>

#include "built_in/sir_macro/sir_macro.hpp"
#include "spec/study.hpp"

namespace episweep::models::sir_macro {
namespace {

namespace path = kernels::sir_macro::path;
using Variable = ControlledEquations::Variable;

// Period t is week t - 1, and S, I, R and D are the shares at its end. The solver is tuned on these values.
constexpr const char* equations_text = R"(
var S I R D tau cs ci cr ns ni nr x lambda Us Ui Ur;
varexo containment;
parameters pi1 pi2 pi3 epsilon mortality kappa infection_days discount sick_productivity vaccine_rate
  treatment_rate vaccine_timing weekly_income weekly_hours horizon beta pi_d pi_r U_star Ui_star;

weekly_income = 472; weekly_hours = 40; pi1 = 0.1/472^2; pi2 = 0.1/40^2; pi3 = 0.39; epsilon = 2e-6;
mortality = 0.003; kappa = 0.63; infection_days = 18; discount = 0.966; sick_productivity = 0.8;
vaccine_rate = 1/52; treatment_rate = 1/52; vaccine_timing = 0; horizon = 250;

beta = discount^(1/52);
pi_d = mortality*7/infection_days;
pi_r = 7/infection_days - pi_d;
U_star = (log(weekly_income) - 1/2)/(1 - beta);
Ui_star = (log(sick_productivity) - beta*(1 - treatment_rate)*pi_d*U_star)
          /(1 - beta*(1 - treatment_rate)*(1 - pi_r - pi_d));

model;
  # a1 = pi1*weekly_income^2;
  # a2 = pi2*weekly_hours^2;
  # price = 1 + containment;
  # d = pi_d + kappa*I(-1)^2;
  # spared = (1 - vaccine_rate)*Us(+1) + vaccine_rate*Ur(+1);
  # saved = vaccine_rate*(1 - vaccine_timing);
  tau = I(-1)*(a1*cs*ci + a2*ns*ni + pi3);
  S = (1 - tau)*S(-1);
  I = (1 - pi_r - d)*I(-1) + tau*S(-1);
  R = R(-1) + pi_r*I(-1);
  D = D(-1) + d*I(-1);
  price*cs = ns + x;
  price*ci = sick_productivity*ni + x;
  price*cr = nr + x;
  ns = (1/cs + lambda*a1*I(-1)*ci)/price + lambda*a2*I(-1)*ni;
  ni = sick_productivity/(price*ci);
  nr = 1/(price*cr);
  x*(S(-1) + I(-1) + R(-1)) = containment*(S(-1)*cs + I(-1)*ci + R(-1)*cr);
  lambda = beta*((1 - saved)*Ui(+1) + saved*Ur(+1) - spared);
  Us = log(cs) - (ns^2 - 1)/2 + beta*spared + tau*lambda;
  Ui = log(ci) - (ni^2 - 1)/2 + beta*treatment_rate*Ur(+1)
       + beta*(1 - treatment_rate)*((1 - pi_r - d)*Ui(+1) + pi_r*Ur(+1) - d*U_star);
  Ur = log(cr) - (nr^2 - 1)/2 + beta*Ur(+1);
end;

initval; S = 1 - epsilon; I = epsilon; end;
endval;
  S = 1; I = 0; cs = 1; ci = sick_productivity; cr = 1; ns = 1; ni = 1; nr = 1;
  lambda = beta*(1 - vaccine_rate)*Ui_star;
  Ui = (1 - treatment_rate)^horizon*Ui_star;
end;
perfect_foresight_setup(periods = 250);
perfect_foresight_solver;
)";

Expr exit_rate(const Formulas& formulas) {
  return formulas.graph->constant(7) / formulas.column(column::infection_days);
}

Expr death_rate(const Formulas& formulas, Expr infected) {
  return exit_rate(formulas) * formulas.column(column::mortality) +
         formulas.column(column::kappa) * infected * infected;
}

Expr write_path(const Study& study, const Variable& variable, int which) {
  const Formulas& formulas = study.formulas;
  const Expr one = formulas.graph->constant(1);
  const auto total = [&](const char* susceptible, Expr infected, const char* recovered) {
    return variable("S", -1) * variable(susceptible, 0) + variable("I", -1) * infected +
           variable("R", -1) * variable(recovered, 0) - one;
  };
  if (which <= path::deaths) return variable(std::array{"S", "I", "R", "D"}.at(which), -1);
  if (which == path::mortality) return death_rate(formulas, variable("I", -1)) / exit_rate(formulas);
  if (which == path::consumption) return total("cs", variable("ci", 0), "cr");
  if (which == path::hours)
    return total("ns", formulas.column(column::sick_productivity) * variable("ni", 0), "nr");
  if (which == path::containment) return variable("containment", 0);
  return variable(std::array{"cs", "ci", "cr", "ns", "ni", "nr"}.at(which - path::consumption_susceptible),
                  0) -
         one;
}

// This is the sum of kernels/models/sir_macro/expected_deaths.hpp. The group that a week's vaccine leaves is
// followed until all but 1e-10 of it is gone.
Expr write_expected_deaths(const Study& study, const Variable& variable) {
  const Formulas& formulas = study.formulas;
  Graph& graph = *formulas.graph;
  const Expr one = graph.constant(1);
  const Expr staying = one - exit_rate(formulas);
  const auto survivors = [&](Expr size) {
    return size * (staying - formulas.column(column::kappa) * size * size);
  };
  const Expr uncured = one - formulas.column(column::treatment_rate);
  const Expr vaccine_rate = formulas.column(column::vaccine_rate);
  const Expr weeks_left = formulas.column(column::report_week) - formulas.time() - one;
  const Expr weeks_followed = graph.constant(23) / exit_rate(formulas);
  const double most_weeks = std::min(23 * study.values_of(study.ranges, column::infection_days).high / 7,
                                     study.values_of(study.ranges, column::horizon).high);
  const Expr infected = variable("I", -1);
  Expr size = select(formulas.column(column::vaccine_timing), variable("I", 0), survivors(infected));
  Expr weight = vaccine_rate;
  Expr deaths = death_rate(formulas, infected) * infected;
  for (int week = 0; week < most_weeks; ++week, size = survivors(size)) {
    weight = weight * uncured;
    const Expr counts =
        graph.make(Op::less, graph.constant(week), graph.make(Op::min, weeks_left, weeks_followed));
    deaths = deaths + counts * weight * (death_rate(formulas, size) * size);
  }
  const Expr chance = uncured * graph.make(Op::power, uncured * (one - vaccine_rate), formulas.time());
  return graph.make(Op::sum, graph.make(Op::less_equal, graph.constant(0), weeks_left) * chance * deaths);
}

Expr write_outcome(const Study& study, const Variable& variable, int outcome) {
  if (outcome == column::expected_deaths) return write_expected_deaths(study, variable);
  if (outcome != column::welfare_change) return {};
  return study.formulas.graph->make(
      Op::first, variable("S", -1) * variable("Us", 0) + variable("I", -1) * variable("Ui", 0));
}

}  // namespace

ControlledEquations controlled_equations() {
  return {equations_text, write_path, write_outcome, column::containment_start};
}

}  // namespace episweep::models::sir_macro
