// Reads [optimise] and [calibrate], and declares what they add to the model.
#include "support/error.hpp"
#include "support/limits.hpp"
#include "sweep/search_reasons.hpp"
#include "sweep/sections.hpp"

namespace episweep {
namespace {

Interval read_bounds(const Entry& entry) {
  const Interval bounds{entry.require("from", "from = 0").number(), entry.require("to", "to = 1").number()};
  if (bounds.low >= bounds.high)
    refuse(entry.where, "from = {} must be below to = {}", bounds.low, bounds.high);
  return bounds;
}

std::vector<SoughtParameter> read_sought(const Entry& section, const Names& keys) {
  std::vector<SoughtParameter> all;
  for (const Entry& entry : section.table()) {
    entry.allow_only(keys);
    const Entry* whole = entry.find("whole");
    all.push_back({entry.key, read_bounds(entry), entry.where, whole != nullptr && whole->flag()});
  }
  if (all.empty() || all.size() > limits::sought_parameters)
    refuse(section.where,
           "name from 1 to {} parameters, as in parameters = {{ k = {{ from = 0, to = 40 }} }}",
           limits::sought_parameters);
  return all;
}

Control read_control(const Entry& entry) {
  entry.allow_only({"from", "to", "periods", "every"});
  Control control{entry.key, read_bounds(entry), entry.where};
  if (const Entry* every = entry.find("every"))
    control.every = static_cast<int>(every->whole(1, limits::periods));
  const Entry* periods = entry.find("periods");
  if (periods == nullptr) return control;
  if (periods->items().size() != 2)
    refuse(periods->where,
           "periods has the first and the last period in which {} is chosen, as in periods = [10, 80]",
           entry.key);
  control.periods = {static_cast<double>(periods->items()[0].whole(0, limits::periods)),
                     static_cast<double>(periods->items()[1].whole(0, limits::periods))};
  if (control.periods.low > control.periods.high)
    refuse(periods->where, "the first period, {}, is after the last, {}", control.periods.low,
           control.periods.high);
  return control;
}

double read_criterion(const Entry& entry) {
  if (entry.type != Entry::Type::table) return entry.choice({"mean", "worst"}) == 0 ? 1 : 0;
  entry.allow_only({"tail"});
  const double tail = entry.require("tail", "tail = 0.1").number();
  if (tail <= 0 || tail > 1)
    refuse(entry.where,
           "tail is the share of the draws that count, above 0 and up to 1. For the worst tenth, write 0.1");
  return tail;
}

void read_across(const Entry& section, Decisions& decisions) {
  if (const Entry* across = section.find("across")) {
    const Names choices{"", "sample", "row"};
    decisions.across = choices[across->choice({"none", "sample", "row"})];
  }
  if (const Entry* criterion = section.find("criterion")) decisions.tail = read_criterion(*criterion);
  if (const Entry* regret = section.find("regret")) decisions.wants_regret = regret->flag();
  if (decisions.across.empty() && (decisions.tail != 1 || decisions.wants_regret))
    refuse(section.find(decisions.wants_regret ? "regret" : "criterion")->where,
           R"(this is about one choice for many draws. Add across = "sample", or remove it)");
}

// Where a built-in model measures welfare, that is the objective unless another is given.
NamedFormula read_objective(const Entry& section, const Entry& root, Decisions& decisions) {
  decisions.minimises = section.find("minimise") != nullptr;
  if (decisions.minimises && section.find("maximise") != nullptr)
    refuse(section.find("minimise")->where, "give maximise or minimise, not both");
  const char* key = decisions.minimises ? "minimise" : "maximise";
  const Declaration* built_in = find_model(root.require("model", R"(model = "sir-macro")").text());
  if (section.find(key) == nullptr && built_in != nullptr &&
      find_output(built_in->outcomes, "welfare_change") != nullptr)
    return {decisions.own_objective(), parse_expression("welfare_change", section.where), "utils"};
  return {decisions.own_objective(),
          read_expression(section.require(key, R"x(maximise = "first(path_U)")x"))};
}

void read_optimise(const Entry& section, const Entry& root, Decisions& decisions, SweepFormulas& formulas) {
  section.allow_only(keys_in("optimise"));
  const Entry* parameters = section.find("parameters");
  if (parameters != nullptr) decisions.parameters = read_sought(*parameters, {"from", "to", "whole"});
  if (parameters == nullptr || section.find("controls") != nullptr) {
    const Entry& controls =
        section.require("controls", "controls = { mu = { from = 0, to = 2 } }, or parameters");
    for (const Entry& control : controls.table()) decisions.controls.push_back(read_control(control));
    if (decisions.controls.empty())
      refuse(controls.where,
             "controls is empty. Name a varexo, as in controls = {{ mu = {{ from = 0, to = 2 }} }}");
  }
  read_across(section, decisions);
  if (const Entry* period = section.find("learnt_in")) {
    if (decisions.across.empty() || decisions.controls.empty())
      refuse(
          period->where,
          R"(learnt_in is when the planner learns which draw is true, so it needs controls and across = "sample" or "row")");
    formulas.learnt_in.push_back({period->key, read_expression(*period)});
  }
  formulas.outcomes.insert(formulas.outcomes.begin(), read_objective(section, root, decisions));
  decisions.optimise_where = formulas.outcomes[0].syntax.where();
  formulas.caps = read_formulas(section.find("subject_to"));
  for (const NamedFormula& cap : formulas.caps) {
    if (cap.syntax.kind != Syntax::Kind::operation || !contains({"<=", "<", ">=", ">"}, cap.syntax.word))
      cap.syntax.refuse(R"(a constraint is one comparison with <= or >=, such as "path_I <= 0.03")");
    if (!is_identifier(cap.name))
      cap.syntax.refuse("{} cannot name a constraint. Use letters, digits and _, and start with a letter",
                        quote(cap.name));
  }
}

void read_calibrate(const Entry& section, Decisions& decisions, SweepFormulas& formulas) {
  section.allow_only(keys_in("calibrate"));
  decisions.calibrated = read_sought(
      section.require("parameters", "parameters = { mortality = { from = 0, to = 0.02 } }"), {"from", "to"});
  const Entry& targets = section.require("targets", "targets = { deaths = 0.0025 }");
  formulas.targets = read_formulas(&targets);
  if (formulas.targets.size() != decisions.calibrated.size())
    refuse(targets.where, "[calibrate] has {} and {}. Give as many of one as of the other",
           count_of(decisions.calibrated.size(), "parameter"), count_of(formulas.targets.size(), "target"));
  if (!decisions.across.empty())
    refuse(
        section.where,
        "[calibrate] would change each draw with the choice that is being made for them all. Calibrate in a "
        R"(sweep of its own, give its cube as this sweep's [table], and write across = "row")");
}

}  // namespace

Decisions read_decisions(const Entry& root, SweepFormulas& formulas) {
  Decisions decisions;
  if (const Entry* section = root.find("optimise")) read_optimise(*section, root, decisions, formulas);
  if (const Entry* section = root.find("calibrate")) read_calibrate(*section, decisions, formulas);
  return decisions;
}

namespace {

void add_reason(std::vector<Reason>& reasons, const char* name, const char* advice) {
  if (std::ranges::count(reasons, name, &Reason::name) == 0) reasons.push_back({name, advice});
}

void add_search_reason(std::vector<Reason>& reasons, const char* name) {
  for (const Reason& reason : search_reasons()) {
    if (reason.name == name) add_reason(reasons, name, reason.advice.c_str());
  }
}

void declare_optimum(const Decisions& decisions, const SweepFormulas& formulas, Declaration& declared) {
  const auto add_outcome = [&](const std::string& name, const std::string& unit, const std::string& help) {
    if (declared.find_parameter(name) != nullptr || find_output(declared.outcomes, name) != nullptr)
      refuse(decisions.optimise_where,
             "[optimise] stores {}, and the model has that name too. Rename the model's", name);
    declared.outcomes.push_back({declared.column_count++, name, unit, help, Output::headline});
  };
  add_search_reason(declared.reasons, "no_optimum");
  if (!formulas.caps.empty()) add_search_reason(declared.reasons, "constraints_unmet");
  if (!decisions.controls.empty())
    add_reason(
        declared.doubts, "controls_undetermined",
        "the objective hardly depends on a control in some periods, so its value there is not reliable. The "
        "objective's own value is");
  const std::string& unit = formulas.outcomes[0].units;
  if (!decisions.across.empty()) {
    add_search_reason(declared.reasons, "draw_unsolved");
    const char* criterion =
        decisions.tail == 1 ? "mean" : (decisions.tail == 0 ? "worst" : "mean of the worst");
    add_outcome("objective", unit, fmt::format("objective; the {} of the draws'", criterion));
  }
  if (decisions.wants_regret) {
    for (const Control& control : decisions.controls) {
      if (find_output(declared.paths, "own_" + control.name) != nullptr)
        refuse(control.where, "regret stores path_own_{}, and the model has that too. Rename its variable",
               control.name);
    }
    add_outcome("regret", unit, "regret; what the draw's own best choice would gain");
    add_outcome("evpi", unit, "value of perfect information; the mean regret");
  }
  for (const NamedFormula& cap : formulas.caps)
    add_outcome("shadow_price_" + cap.name, "",
                fmt::format("shadow price of {}; the objective's gain for each unit that {} is loosened",
                            cap.name, cap.syntax.source->text));
}

// The help only names the goal. SearchPlan::nearest_meanings has the words that go before it.
void declare_nearest(const NamedFormula& goal, const std::string& help, Declaration& declared) {
  const std::string name = "nearest_" + goal.name;
  if (declared.find_parameter(name) != nullptr || find_output(declared.outcomes, name) != nullptr ||
      find_output(declared.diagnostics, name) != nullptr)
    refuse(goal.syntax.where(), "this stores {}, and that name is taken. Rename one of the two", name);
  declared.diagnostics.push_back({declared.column_count++, name, "", help});
}

}  // namespace

void declare_decisions(const Decisions& decisions, const SweepFormulas& formulas, Declaration& declared) {
  if (!decisions.calibrated.empty()) {
    add_search_reason(declared.reasons, "target_out_of_reach");
    add_search_reason(declared.reasons, "no_calibration");
  }
  if (decisions.optimises()) {
    declare_optimum(decisions, formulas, declared);
    add_search_reason(declared.last_reasons, "objective_unmoved");
  }
  if (!decisions.calibrated.empty()) add_search_reason(declared.last_reasons, "targets_leave_freedom");
  for (const NamedFormula& cap : formulas.caps) declare_nearest(cap, cap.syntax.source->text, declared);
  for (const NamedFormula& target : formulas.targets) declare_nearest(target, target.name, declared);
}

}  // namespace episweep
