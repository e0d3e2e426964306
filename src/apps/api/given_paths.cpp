#include "api/given_paths.hpp"

#include "support/error.hpp"

namespace episweep {
namespace {

using Paths = std::vector<std::vector<double>>;

void give_values(Sweep& sweep, const Parameter& parameter, std::vector<double> values) {
  if (values.size() == 1) return sweep.fix(parameter, values[0], "exogenous");
  if (!sweep.design.table.empty() && values.size() != sweep.design.row_count())
    refuse("exogenous", "there are {} and {}. Give one path, or one for each",
           count_of(values.size(), "path"), count_of(sweep.design.row_count(), "scenario"));
  sweep.add_column(parameter, std::move(values), "exogenous");
}

void give_as_series(Sweep& sweep, const std::string& name, const Paths& paths) {
  const Declaration& declared = sweep.declaration();
  const Parameter& file = declared.parameter(declared.find_policy_path(name)->series);
  std::vector<double> labels;
  for (const std::vector<double>& path : paths) {
    for (const double value : path) {
      if (const auto complaint = declared.parameter(name).complaint(value))
        refuse("exogenous", "{}", *complaint);
    }
    labels.push_back(sweep.tables.add_series(file, "an array", path));
  }
  give_values(sweep, file, labels);
  if (const Parameter& policy = declared.parameter("policy"); !sweep.sets(policy))
    sweep.fix(policy, sweep.encode(policy, "path", {}), "exogenous");
}

void give_by_period(Sweep& sweep, const TabledPath& tabled, const Paths& paths) {
  for (std::size_t period = 0; period < tabled.periods; ++period) {
    std::vector<double> values;
    for (const std::vector<double>& path : paths) values.push_back(path[period]);
    give_values(sweep, sweep.declaration().parameter(tabled.parameter_for(period)), values);
  }
}

}  // namespace

void add_given_paths(const SolveOptions& options, Sweep& sweep) {
  const Declaration& declared = sweep.declaration();
  for (const auto& [name, paths] : options.exogenous) {
    const double periods = sweep.tables.values_of(sweep.ranges, declared.horizon().column).high;
    const auto is_whole = [&](const std::vector<double>& path) {
      return static_cast<double>(path.size()) == periods;
    };
    if (paths.empty() || !std::ranges::all_of(paths, is_whole))
      refuse("exogenous", "{} needs a value for each of the {} periods, and has {}", name, periods,
             paths.empty() ? 0 : std::ranges::find_if_not(paths, is_whole)->size());
    const std::vector<TabledPath>& all = sweep.formulas.tabled_paths;
    const auto tabled = std::ranges::find(all, name, &TabledPath::name);
    tabled != all.end() ? give_by_period(sweep, *tabled, paths) : give_as_series(sweep, name, paths);
  }
}

void leave_out_given_paths(Layout& layout) {
  const auto is_period = [](const std::string& name) {
    return name.find(TabledPath::period_mark) != std::string::npos;
  };
  std::erase_if(layout.variables, [&](const Variable& variable) { return is_period(variable.name); });
  std::erase_if(layout.attributes.items, [&](const auto& attribute) { return is_period(attribute.first); });
  for (const char* list : {"swept_parameters", "given_parameters", "exogenous_parameters"}) {
    Names names = split(layout.text(list), ' ');
    if (std::erase_if(names, is_period) > 0) layout.attributes.set(list, join(names, " "));
  }
}

}  // namespace episweep
