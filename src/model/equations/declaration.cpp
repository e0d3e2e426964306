#include "equations/declaration.hpp"

#include <set>

#include "spec/declare.hpp"
#include "support/embedded.hpp"
#include "support/error.hpp"

namespace episweep::codegen {
namespace {

namespace column = kernels::perfect_foresight::column;

std::string label_of(const dynare::Declared& declared) {
  return declared.long_name.empty() ? declared.name : declared.long_name;
}

// Returns the variables that an equation gives as their last value plus something else, as in D = D(-1) +
// d*I(-1).
std::set<int> find_running_totals(const dynare::ModFile& file) {
  std::set<int> totals;
  for (const dynare::Equation& equation : file.equations) {
    const std::vector<Symbol> symbols = symbols_in(equation.residual);
    for (const Symbol& earlier : symbols) {
      const Symbol later{earlier.kind, earlier.index, earlier.shift + 1};
      if (earlier.kind != dynare::kind::endogenous || std::ranges::count(symbols, later) == 0) continue;
      const Expr slope = partial_derivative(equation.residual, later);
      if (slope.is_constant() && !slope.is(0) &&
          partial_derivative(equation.residual, earlier).is(-slope.node().value))
        totals.insert(earlier.index);
    }
  }
  return totals;
}

// Each variable has three outcomes. The headlines are the last and the highest value of the first few
// variables.
void declare_outcomes(const dynare::ModFile& file, Declaration& model) {
  constexpr std::size_t most_headlines = 4;
  const std::set<int> totals = find_running_totals(file);
  for (const dynare::Declared& variable :
       std::span(file.declared[dynare::kind::endogenous]).first(file.equations.size() - file.helpers)) {
    const unsigned traits = model.paths.size() < most_headlines ? Output::headline : 0;
    const auto index = static_cast<int>(model.paths.size());
    model.paths.push_back({index, variable.name, variable.units, label_of(variable),
                           totals.contains(index) ? Output::running_total : 0});
    for (const auto& [prefix, word, outcome_traits] :
         {std::tuple("last_", "last", traits), std::tuple("min_", "lowest", 0U),
          std::tuple("max_", "highest", traits)})
      model.outcomes.push_back({model.column_count++, prefix + variable.name, variable.units,
                                fmt::format("{} value of {}", word, label_of(variable)), outcome_traits});
  }
}

void declare_parameters(const dynare::ModFile& file, Declaration& model) {
  Parameter horizon = models::whole_number(model.unit_of_time(), file.periods.value_or(0),
                                           Range::between(1, limits::periods), "periods simulated");
  if (!file.periods)
    horizon = models::derived(models::whole_number(horizon.unit, not_a_number, horizon.range, horizon.help),
                              "none");
  model.parameters.push_back(models::named("horizon", column::horizon, horizon));
  std::map<int, Expr> formulas;
  for (const dynare::Step& step : file.steps) formulas[step.first_result] = step.formulas[0];
  const std::vector<dynare::Declared>& declared = file.declared[dynare::kind::parameter];
  const auto is_taken = [&](const std::string& name) {
    return contains({"horizon", "region", "objective"}, name) ||
           (is_reserved(name) && !name.ends_with('_')) || find_output(model.outcomes, name) != nullptr;
  };
  for (std::size_t index = 0; index < declared.size(); ++index) {
    Parameter parameter{.column = model.column_count++,
                        .name = declared[index].name,
                        .unit = declared[index].units,
                        .range = Range::any_number(),
                        .help = label_of(declared[index]),
                        .derived = "none"};
    if (is_taken(parameter.name)) {
      parameter.name += '_';
      model.file_notes.push_back(
          fmt::format("{}: episweep has its own {}, so in a sweep and its cube this parameter is {}",
                      declared[index].where, declared[index].name, parameter.name));
      if (std::any_of(declared.begin(), declared.end(),
                      [&](const dynare::Declared& other) { return other.name == parameter.name; }))
        refuse(declared[index].where, "episweep has its own {}, and {} is taken too. Rename this parameter",
               declared[index].name, parameter.name);
    }
    if (const dynare::ParameterValue& value = file.parameters[index]; value.result >= 0) {
      const Expr formula = formulas.at(value.result);
      parameter.derived = formula.is_constant() ? "" : value.text;
      if (formula.is_constant()) parameter.fallback = formula.node().value;
    }
    model.parameters.push_back(std::move(parameter));
  }
}

}  // namespace

int require_exogenous(const dynare::ModFile& file, const std::string& name, const std::string& where) {
  Names names;
  for (const dynare::Declared& variable : file.declared[dynare::kind::exogenous])
    names.push_back(variable.name);
  if (!contains(names, name))
    refuse(where, "{} is not in the model's varexo. {}", quote(name),
           names.empty() ? "Declare it there" : suggest(name, names));
  return static_cast<int>(std::find(names.begin(), names.end(), name) - names.begin());
}

std::vector<int> order_exogenous(const dynare::ModFile& file, const std::vector<Control>& controls) {
  std::vector<int> order;
  for (const Control& control : controls)
    order.push_back(require_exogenous(file, control.name, control.where));
  for (int index = 0; index < std::ssize(file.declared[dynare::kind::exogenous]); ++index) {
    if (std::find(order.begin(), order.end(), index) == order.end()) order.push_back(index);
  }
  return order;
}

Declaration declare_model(const dynare::ModFile& file, const dynare::NamedText& text,
                          const ModelOptions& options) {
  Declaration model = mod_file_declaration();
  model.name = Path(text.name).filename().string();
  model.title = EmbeddedFile{text.name, text.text}.summary();
  if (model.title.empty()) model.title = "a model in Dynare's language";
  model.source = text.name;
  model.time_unit = options.time_unit;
  model.file_notes = file.notes;
  if (!file.planner_discount) model.last_reasons.clear();
  declare_outcomes(file, model);
  for (const int index : order_exogenous(file, options.controls)) {
    const dynare::Declared& variable = file.declared[dynare::kind::exogenous][index];
    model.paths.push_back(
        {static_cast<int>(model.paths.size()), variable.name, variable.units, label_of(variable)});
    model.policy_paths.push_back({variable.name});
  }
  model.path_count = static_cast<int>(model.paths.size());
  declare_parameters(file, model);
  return model;
}

}  // namespace episweep::codegen

namespace episweep {

const Declaration& mod_file_declaration() {
  namespace column = kernels::perfect_foresight::column;
  static const Declaration common = [] {
    Declaration declared;
    declared.period = "period";
    declared.periods_from = "horizon";
    declared.first_time = 1;
    declared.looks_ahead = true;
    declared.knows_units = false;
    declared.column_count = column::first_outcome;
    declared.reasons = {EPISWEEP_USER_REASONS(EPISWEEP_DECLARE_REASON)};
    declared.last_reasons = {{"saddle_point",
                              "the planner's first-order conditions hold, but some feasible changes of the "
                              "path raise the objective "
                              "and others lower it. Look for a term with the wrong sign, bound the "
                              "instruments, or use [optimise]. "
                              "With ramsey_constraints, planner_objective must be a loss"}};
    declared.doubts = {EPISWEEP_USER_DOUBTS(EPISWEEP_DECLARE_REASON)};
    declared.iterations = "Newton's steps";
    declared.residual = "largest scaled error of an equation";
    declared.diagnostics = {
        {column::worst_equation, "worst_equation", "1",
         "the equation with the largest error if it did not converge, counting from 1; else 0"},
        {column::worst_period, "worst_period", "1", "the period of that error; else 0"},
        {column::worst_operation, "worst_operation", "1",
         "what left its domain there: 1 a logarithm, 2 a square root, 3 a power, 4 a division; else 0"},
        {column::undetermined_variable, "undetermined_variable", "1",
         "the first variable that has free values, by its place in var, counting from 1; else 0"}};
    declared.double_tolerance = kernels::perfect_foresight::double_tolerance;
    declared.single_tolerance = kernels::perfect_foresight::single_tolerance;
    return declared;
  }();
  return common;
}

}  // namespace episweep
