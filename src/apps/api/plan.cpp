#include "api/plan.hpp"

#include <fmt/ranges.h>

#include "backend/make_workers.hpp"
#include "run/sweep_layout.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

using Paths = std::vector<std::vector<double>>;

// Returns the number of scenarios, which is the one length of the request's lists.
std::size_t count_scenarios(const Request& request) {
  const std::string* first = nullptr;
  std::size_t count = 1;
  for (const auto& [name, input] : request.inputs) {
    if (input.numbers.empty()) refuse({}, "{} has no values", name);
    if (input.is_fixed) continue;
    if (first != nullptr && input.numbers.size() != count)
      refuse({}, "{} has {} values and {} has {}. Give lists of one length", name, input.numbers.size(),
             *first, count);
    first = &name;
    count = input.numbers.size();
  }
  for (const auto& [name, paths] : request.options.exogenous) {
    if (paths.size() <= 1) continue;
    if (first != nullptr && paths.size() != count)
      refuse("exogenous", "there are {} and {}. Give one path, or one for each",
             count_of(paths.size(), "path"), count_of(count, "scenario"));
    first = &name;
    count = paths.size();
  }
  return count;
}

// Returns the values as they stand in a batch. code_of(label) gives a label's code.
template <class CodeOf>
std::vector<double> encode_input(const Parameter& parameter, const Input& input, CodeOf code_of) {
  if (input.labels.empty()) {
    if (parameter.is_label()) refuse({}, "{} takes text, not numbers", parameter.name);
    return input.numbers;
  }
  std::vector<double> codes;
  for (const std::string& label : input.labels) {
    if (!parameter.is_label() && (label != "none" || !parameter.accepts(infinity)))
      refuse({}, "{} takes numbers, not {}", parameter.name, quote(label));
    codes.push_back(parameter.is_label() ? code_of(label) : infinity);
  }
  std::vector<double> values;
  values.reserve(input.numbers.size());
  for (const double index : input.numbers) {
    if (!(index >= 0 && index < static_cast<double>(codes.size())))
      refuse({}, "{} has no label number {}", parameter.name, index);
    values.push_back(codes[static_cast<std::size_t>(index)]);
  }
  return values;
}

// Says whether the parameter's values decide how scenarios are solved, so that a plan must know them.
bool shapes_plan(const Sweep& sweep, const Parameter& parameter) {
  const Declaration& declared = sweep.declaration();
  const auto is_bound = [&](const PolicyPath& path) {
    return path.lowest == parameter.name || path.highest == parameter.name;
  };
  return parameter.kind != Kind::number || std::ranges::any_of(declared.policy_paths, is_bound) ||
         std::ranges::count(sweep.formulas.derived, declared.periods_from, &NamedFormula::name) > 0;
}

const TabledPath* find_tabled(const Sweep& sweep, const std::string& name) {
  const auto found = std::ranges::find(sweep.formulas.tabled_paths, name, &TabledPath::name);
  return found == sweep.formulas.tabled_paths.end() ? nullptr : &*found;
}

// A value that the model would not read must not be lost in silence.
void require_held_values(const Declaration& declared, const PolicyPath& policy, const Paths& paths) {
  for (const std::vector<double>& path : paths) {
    for (std::size_t period = 0; period < path.size(); ++period) {
      if (std::fabs(path[period] - path[period - period % policy.held_for]) > 0)
        refuse("exogenous",
               "{0} holds {1} for {2} {3}s at a time, and this array changes on {3} {4}. Repeat each value "
               "{2} times",
               declared.name, policy.name, policy.held_for, declared.period, period);
    }
  }
}

void check_paths(const Sweep& sweep, const std::string& name, const Paths& paths) {
  const double periods = sweep.tables.values_of(sweep.ranges, sweep.declaration().horizon().column).high;
  const auto is_whole = [&](const std::vector<double>& path) {
    return static_cast<double>(path.size()) == periods;
  };
  if (paths.empty() || !std::ranges::all_of(paths, is_whole))
    refuse("exogenous", "{} needs a value for each of the {} periods, and has {}", name, periods,
           paths.empty() ? 0 : std::ranges::find_if_not(paths, is_whole)->size());
  if (const PolicyPath* policy = sweep.declaration().find_policy_path(name))
    require_held_values(sweep.declaration(), *policy, paths);
}

std::vector<double> values_in_period(const Paths& paths, std::size_t period) {
  std::vector<double> values;
  for (const std::vector<double>& path : paths) values.push_back(path[period]);
  return values;
}

// Gives a sweep the inputs and the options of a request.
class RequestReader {
 public:
  RequestReader(Sweep sweep, const Request& request, bool is_reused)
      : sweep_(std::move(sweep)),
        request_(request),
        is_reused_(is_reused),
        count_(count_scenarios(request)) {}

  Sweep read() {
    const SolveOptions& options = request_.options;
    sweep_.single_precision = sweep_.single_precision || options.single_precision;
    if (options.tolerance) sweep_.set_tolerance(*options.tolerance, {});
    if (!options.regions.empty()) {
      InputFiles here;
      sweep_.tables.add_regions(options.regions.string(), here, {});
    }
    for (const auto& [name, input] : request_.inputs) {
      const Parameter& parameter = sweep_.declaration().parameter(name);
      const auto code_of = [&](const std::string& label) { return sweep_.encode(parameter, label, {}); };
      give(parameter, encode_input(parameter, input, code_of), input.is_fixed, "solve");
    }
    for (const auto& [name, paths] : options.exogenous) give_paths(name, paths);
    choose_outputs();
    sweep_.finish();
    if (const auto line = sweep_.declaration().count_file_notes("`episweep models`"))
      note(options.execution, *line);
    return std::move(sweep_);
  }

 private:
  // The value takes the place of one under [parameters] or [derived], as that of --set does.
  void give(const Parameter& parameter, std::vector<double> values, bool is_fixed, const std::string& where) {
    sweep_.ranges.remove(parameter.column);
    const bool is_open = is_reused_ && !shapes_plan(sweep_, parameter);
    std::erase_if(sweep_.formulas.derived,
                  [&](const NamedFormula& line) { return line.name == parameter.name; });
    if (is_fixed && !is_open) return sweep_.fix(parameter, values[0], where);
    values.resize(count_, values[0]);
    sweep_.add_column(parameter, std::move(values), where);
    if (is_open)
      sweep_.ranges.add_result(parameter.column, where, InputRanges::Origin::sweep, true,
                               {-infinity, infinity});
  }

  void give_paths(const std::string& name, const Paths& paths) {
    const Declaration& declared = sweep_.declaration();
    if (std::ranges::count(sweep_.formulas.exogenous, name, &NamedFormula::name) > 0)
      refuse("exogenous", "the sweep has a formula for {} too. Remove one of the two", name);
    check_paths(sweep_, name, paths);
    if (const TabledPath* tabled = find_tabled(sweep_, name)) {
      for (std::size_t period = 0; period < tabled->periods; ++period)
        give(declared.parameter(tabled->parameter_for(period)), values_in_period(paths, period),
             paths.size() == 1, "exogenous");
      return;
    }
    const PolicyPath& policy_path = *declared.find_policy_path(name);
    const Parameter& series = declared.parameter(policy_path.series);
    std::vector<double> codes;
    for (const std::vector<double>& path : paths) {
      for (const double value : path) {
        if (const auto complaint = declared.parameter(name).complaint(value))
          refuse("exogenous", "{}", *complaint);
      }
      codes.push_back(sweep_.tables.add_series(series, "an array", path));
    }
    if (request_.inputs.contains(series.name))
      refuse("exogenous", "{} gives that path too. Remove one of the two", series.name);
    give(series, codes, paths.size() == 1, "exogenous");
    if (const Parameter& policy = declared.parameter("policy"); !sweep_.sets(policy))
      sweep_.fix(policy, sweep_.encode(policy, policy_path.policy, {}), "exogenous");
  }

  void choose_outputs() {
    const SolveOptions& options = request_.options;
    const Declaration& declared = sweep_.declaration();
    if (!request_.only.empty()) {
      for (const std::string& name : request_.only) {
        if (!sweep_.decisions.seeks(name)) declared.outcome(name, {});
      }
      sweep_.outcomes = request_.only;
      sweep_.inputs = Names{};
    }
    if (!request_.only.empty() || !options.paths.empty()) sweep_.paths.clear();
    if (options.paths == Names{"all"} && find_output(declared.paths, "all") == nullptr) {
      for (const Output& path : declared.paths) sweep_.store_path(path.name, {});
    } else {
      for (const std::string& path : options.paths) sweep_.store_path(path, {});
    }
    if (options.derivatives_of.empty() != options.derivatives_by.empty())
      refuse({}, "derivatives need both outcomes to be of and parameters to be by");
    if (request_.only.empty() && options.derivatives_of.empty()) return;
    sweep_.derivatives_of = sweep_.derivatives_by = {};
    for (const std::string& name : options.derivatives_of) sweep_.derivatives_of.push_back({name, "solve"});
    for (const std::string& name : options.derivatives_by) sweep_.derivatives_by.push_back({name, "solve"});
  }

  Sweep sweep_;
  const Request& request_;
  bool is_reused_;
  std::size_t count_;
};

// A layout finds which other parameters vary by trying the ends of the ranges, so it needs ends that are
// valid.
InputRanges with_valid_ends(const Sweep& sweep) {
  constexpr double margin = 1e-3;
  InputRanges ranges = sweep.ranges;
  for (const Design::Column& column : sweep.design.table) {
    if (shapes_plan(sweep, *column.parameter)) continue;
    const Range& range = column.parameter->range;
    const double low = std::isfinite(range.low) ? range.low : 0;
    const double width = std::isfinite(range.high) ? range.high - low : 1000;
    ranges.add_result(column.parameter->column, {}, InputRanges::Origin::sweep, true,
                      {low + margin * width, low + (1 - margin) * width});
  }
  return ranges;
}

bool is_tabled_period(const std::string& name) {
  return name.find(TabledPath::period_mark) != std::string::npos;
}

}  // namespace

std::optional<std::string> Plan::key_for(const Sweep& unfinished, const Request& request) {
  const SolveOptions& options = request.options;
  if (!options.regions.empty()) return std::nullopt;
  std::string key = fmt::format("{} {} {} {} {} {} {}", options.single_precision,
                                options.tolerance.value_or(-1), options.paths, options.derivatives_of,
                                options.derivatives_by, options.settings, request.only);
  for (const auto& [name, input] : request.inputs) {
    key += (input.is_fixed ? " =" : " ~") + name;
    const Parameter& parameter = unfinished.declaration().parameter(name);
    if (parameter.kind == Kind::text) return std::nullopt;
    if (!shapes_plan(unfinished, parameter)) continue;
    InputRanges::Use use;
    for (const double value : input.numbers) {
      if (!input.labels.empty() || parameter.accepts(value)) use.include(value, !input.labels.empty());
    }
    key += fmt::format(" {} {} {} {}", use.lowest, use.highest, use.labels, input.labels);
  }
  for (const auto& [name, paths] : options.exogenous) {
    const TabledPath* tabled = find_tabled(unfinished, name);
    if (tabled == nullptr) return std::nullopt;
    key += fmt::format(" {}{}:{}", paths.size() == 1 ? '=' : '~', name, tabled->periods);
  }
  return key;
}

Plan::Plan(const Sweep& unfinished, const Request& request, bool is_reused)
    : sweep(RequestReader(unfinished, request, is_reused).read()), setup(set_up(sweep)) {
  lay_out_results(request, is_reused);
  problem = setup.problem(bind_variables(layout, *sweep.study));
}

void Plan::lay_out_results(const Request& request, bool is_reused) {
  layout = lay_out(sweep, is_reused ? setup.with(with_valid_ends(sweep)) : setup);
  std::erase_if(layout.variables, [](const Variable& variable) { return is_tabled_period(variable.name); });
  std::erase_if(layout.attributes.items, [](const auto& item) { return is_tabled_period(item.first); });
  const bool has_lists =
      std::ranges::any_of(request.inputs, [](const auto& input) { return !input.second.is_fixed; }) ||
      count_scenarios(request) > 1;
  for (Variable& variable : layout.variables) {
    if (variable.storage == Storage::float32) variable.storage = Storage::float64;
    const auto input = request.inputs.find(variable.name);
    const bool is_single = input != request.inputs.end() ? input->second.is_fixed : !has_lists;
    if (is_reused && variable.role == "input" && is_single && variable.flags.empty() &&
        !contains(setup.workload().solved_for, variable.name))
      constants.push_back(variable.name);
  }
  Names given = layout.get(attribute::given_parameters);
  for (const std::string list : {"swept_parameters", "derived_parameters", "exogenous_parameters"}) {
    Names names = split(layout.text(list), ' ');
    const auto leaves = [&](const std::string& name) {
      const bool is_constant = list != "exogenous_parameters" && contains(constants, name);
      if (is_constant) given.push_back(name);
      return is_constant || is_tabled_period(name);
    };
    if (std::erase_if(names, leaves) > 0) layout.attributes.set(list, join(names, " "));
  }
  std::erase_if(given, is_tabled_period);
  layout.set(attribute::given_parameters, given);
}

Design Plan::design_for(const Request& request) const {
  const std::size_t count = count_scenarios(request);
  for (const auto& [name, paths] : request.options.exogenous) check_paths(sweep, name, paths);
  Design design;
  for (const Design::Column& planned : sweep.design.table) {
    const Parameter& parameter = *planned.parameter;
    std::vector<double> values;
    if (const auto input = request.inputs.find(parameter.name); input != request.inputs.end()) {
      values = encode_input(parameter, input->second, [&](const std::string& label) {
        return sweep.tables.find_code(parameter, label).value();
      });
      if (input->second.is_fixed && !parameter.accepts(values[0]))
        refuse("solve", "{}", *parameter.complaint(values[0]));
    } else if (const std::size_t mark = parameter.name.find(TabledPath::period_mark);
               mark != std::string::npos) {
      values = values_in_period(request.options.exogenous.at(parameter.name.substr(0, mark)),
                                std::stoul(parameter.name.substr(mark + 1)) - 1);
    } else {
      values = planned.values;  // the codes of series, in a plan that serves only this request
    }
    values.resize(count, values[0]);
    design.table.push_back({&parameter, std::move(values)});
  }
  return design;
}

}  // namespace episweep
