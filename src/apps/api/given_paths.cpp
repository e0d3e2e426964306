#include "api/given_paths.hpp"

#include "spec/resolve_assignments.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

using Paths = std::vector<std::vector<double>>;

// No name of a user's has such a mark.
constexpr char period_mark = '@';
std::string name_in_period(const std::string& name, std::size_t period) {
  return fmt::format("{}{}{}", name, period_mark, period + 1);
}

void give_values(Sweep& sweep, const Parameter& parameter, std::vector<double> values) {
  if (values.size() == 1) return sweep.fix(parameter, values[0], "exogenous");
  if (!sweep.design.table.empty() && values.size() != sweep.design.row_count())
    refuse("exogenous", "there are {} and {}. Give one path, or one for each",
           count_of(values.size(), "path"), count_of(sweep.design.row_count(), "scenario"));
  sweep.add_column(parameter, std::move(values), "exogenous");
}

void give_to_built_in(Sweep& sweep, const std::string& name, const Paths& paths) {
  const Declaration& declared = sweep.declaration();
  const Parameter* file = declared.find_parameter(name + "_file");
  if (file == nullptr)
    refuse("exogenous", "{} takes no path {}. sir-macro takes containment", declared.name, quote(name));
  std::vector<double> labels;
  for (const std::vector<double>& path : paths) {
    for (const double value : path) {
      if (const auto complaint = declared.parameter(name).complaint(value))
        refuse("exogenous", "{}", *complaint);
    }
    labels.push_back(sweep.model->add_series(*file, "an array", path));
  }
  give_values(sweep, *file, labels);
  if (const Parameter& policy = declared.parameter("policy"); !sweep.sets(policy))
    sweep.fix(policy, sweep.model->encode(policy, "path", sweep.files, {}), "exogenous");
}

// Past the horizon, where only a lead sees it, the last value goes on.
void give_to_own_model(Sweep& sweep, const std::string& name, const Paths& paths) {
  const Formulas& formulas = sweep.model->formulas;
  Graph& graph = *formulas.graph;
  Expr formula;
  for (std::size_t period = 0; period < paths[0].size(); ++period) {
    const Parameter& parameter = sweep.declaration().parameter(name_in_period(name, period));
    std::vector<double> values;
    for (const std::vector<double>& path : paths) values.push_back(path[period]);
    give_values(sweep, parameter, values);
    const Expr has_come = graph.make(Op::less, graph.constant(static_cast<double>(period)), formulas.time());
    formula = period == 0 ? formulas.column(parameter.column)
                          : select(has_come, formulas.column(parameter.column), formula);
  }
  sweep.model->replace_exogenous(name, formula, {}, "exogenous");
}

}  // namespace

void declare_given_paths(const SolveOptions& options, Declaration& declared) {
  for (const auto& [name, paths] : options.exogenous) {
    for (std::size_t period = 0; declared.period == "period" && !paths.empty() && period < paths[0].size();
         ++period)
      declared.parameters.push_back({.column = declared.column_count++,
                                     .name = name_in_period(name, period),
                                     .range = Range::any_number(),
                                     .is_users = true});
  }
}

void add_given_paths(const SolveOptions& options, Sweep& sweep) {
  const Declaration& declared = sweep.declaration();
  for (const auto& [name, paths] : options.exogenous) {
    const double periods =
        values_of(*sweep.model, sweep.ranges, declared.parameter(declared.periods_from).column).high;
    const auto is_whole = [&](const std::vector<double>& path) {
      return static_cast<double>(path.size()) == periods;
    };
    if (paths.empty() || !std::ranges::all_of(paths, is_whole))
      refuse("exogenous", "{} needs a value for each of the {} periods, and has {}", name, periods,
             paths.empty() ? 0 : std::ranges::find_if_not(paths, is_whole)->size());
    declared.period == "period" ? give_to_own_model(sweep, name, paths)
                                : give_to_built_in(sweep, name, paths);
  }
}

void leave_out_given_paths(Layout& layout) {
  const auto is_period = [](const std::string& name) { return name.find(period_mark) != std::string::npos; };
  std::erase_if(layout.variables, [&](const Variable& own) { return is_period(own.name); });
  std::erase_if(layout.attributes.items, [&](const auto& own) { return is_period(own.first); });
  for (const char* list : {"swept_parameters", "given_parameters", "exogenous_parameters"}) {
    Names names = split(layout.text(list), ' ');
    if (std::erase_if(names, is_period) > 0) layout.attributes.set(list, join(names, " "));
  }
}

}  // namespace episweep
