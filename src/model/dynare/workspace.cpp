#include "dynare/workspace.hpp"

#include "matlab/arrays.hpp"

namespace episweep::dynare {
namespace {

using matlab::make_record;
using Fields = std::vector<std::pair<std::string, Value>>;

constexpr std::array paths_of_values{"oo_.steady_state", "oo_.exo_steady_state", "M_.params"};

std::string on_one_line(std::string text) {
  std::replace_if(
      text.begin(), text.end(), [](unsigned char letter) { return letter < ' '; }, ' ');
  return join(split(text, ' '), " ");
}

}  // namespace

Workspace::Workspace(const NameTable& names, const Outline& outline, const ReadOptions& options,
                     const Replaced& replaced, StepList& steps, matlab::Interpreter& interpreter)
    : names_(names),
      outline_(outline),
      options_(options),
      replaced_(replaced),
      steps_(steps),
      interpreter_(interpreter) {
  for (const Declared& parameter : declared(kind::parameter)) {
    const int index = static_cast<int>(followed_.size());
    followed_.push_back(steps.unassigned(index, given_for(parameter.name, 0)));
    earlier_[{index, followed_.back().id}] = named_.parameters.emplace_back();
  }
  count_shifts();
  make_records();
  for (const int of_kind : {kind::endogenous, kind::exogenous})
    last_set_.at(of_kind).assign(declared(of_kind).size(), steps.constant(0));
}

// Dynare gives each longer lead or lag an auxiliary variable, though version 4 spares exogenous ones.
void Workspace::count_shifts() {
  Exprs formulas = names_.file().equations_with_bounds();
  symbols_ = symbols_in(formulas);
  for (const ModelBlocks::Helper& helper : outline_.model.helpers) formulas.push_back(helper.definition);
  for (const Symbol& symbol : symbols_in(formulas)) {
    if (symbol.kind == kind::steady || symbol.shift == 0) continue;
    if (symbol.kind == kind::exogenous && std::abs(symbol.shift) > 1 && options_.dynare_version == 5)
      names_.file().readings.emplace_back("one exogenous row");
    std::size_t& most = symbol.shift < 0 ? lags_ : leads_;
    most = std::max<std::size_t>(
        most, symbol.kind == kind::exogenous && follows_dynare_4() ? std::abs(symbol.shift) : 1);
  }
}

bool Workspace::follows_dynare_5(const std::string& where, const std::string& difference) const {
  if (std::string& first = names_.file().version_dependence; first.empty()) first = where + ": " + difference;
  return options_.dynare_version.value_or(6) <= 5;
}

int Workspace::longest_shift(Symbol variable, int direction) const {
  int longest = 0;
  for (const Symbol& symbol : symbols_) {
    if (symbol.kind == kind::helper || (symbol.kind == variable.kind && symbol.index == variable.index))
      longest = std::max(longest, direction * symbol.shift);
  }
  return longest;
}

void Workspace::make_records() {
  const auto scalar = [&](auto number) {
    return matlab::make_scalar(steps_.constant(static_cast<double>(number)));
  };
  const auto zeros = [&](int of_kind) {
    return matlab::make_column(Exprs(declared(of_kind).size(), steps_.constant(0)));
  };
  const Value empty = std::make_shared<matlab::Array>();
  Fields model{{"fname", matlab::make_text(stem())},
               {"dname", matlab::make_text(stem())},
               {"params", matlab::make_column(followed_)},
               {"endo_histval", empty},
               {"det_shocks", empty},
               {"maximum_lag", scalar(lags_)},
               {"maximum_lead", scalar(leads_)},
               {"orig_endo_nbr", scalar(count_declared_variables())}};
  for (const auto& [of_kind, prefix] :
       {std::pair(kind::endogenous, "endo"), std::pair(kind::exogenous, "exo"),
        std::pair(kind::parameter, "param")}) {
    Names all;
    for (const Declared& entry : declared(of_kind)) all.push_back(entry.name);
    model.emplace_back(fmt::format("{}_names", prefix), matlab::make_texts(all));
    model.emplace_back(fmt::format("{}_nbr", prefix), scalar(all.size()));
  }
  interpreter_.global("M_") = make_record(model, true);
  // A scenario that does not solve gets a status that says so. The file is therefore told that all went well.
  interpreter_.global("oo_") =
      make_record({{"steady_state", zeros(kind::endogenous)},
                   {"exo_steady_state", zeros(kind::exogenous)},
                   {"initial_steady_state", empty},
                   {"initial_exo_steady_state", empty},
                   {"endo_simul", empty},
                   {"exo_simul", empty},
                   {"deterministic_simulation", make_record({{"status", scalar(1)}}, true)}},
                  true);
  interpreter_.global("options_") =
      make_record({{"periods", scalar(0)},
                   {"linear_approximation", scalar(0)},
                   {"mcp", scalar(0)},
                   {"solve_algo", scalar(4)},
                   {"steadystate_flag", scalar(0)},
                   {"lmmcp", make_record({{"status", scalar(0)}}, true)},
                   {"steadystate", make_record({{"nocheck", scalar(0)}}, true)},
                   {"simul", make_record({}, true)},
                   {"dynatol", make_record({{"f", scalar(1e-5)}, {"x", scalar(1e-5)}}, true)}},
                  true);
  interpreter_.global("ys0_") = interpreter_.global("ex0_") = empty;
}

Value Workspace::get(const std::string& path) const {
  const Names parts = split(path, '.');
  Value value = interpreter_.global(parts[0]);
  for (std::size_t i = 1; i < parts.size() && value && !value->is(matlab::Array::Type::not_known); ++i)
    value = value->field(parts[i]);
  return value ? value : std::make_shared<matlab::Array>();
}

void Workspace::set(const std::string& path, Value value) {
  const Names parts = split(path, '.');
  Value* place = &interpreter_.global(parts[0]);
  for (std::size_t i = 1; i < parts.size(); ++i) {
    if (*place && (*place)->is(matlab::Array::Type::not_known)) throw NotKnown{(*place)->text};
    if (!*place || !(*place)->is(matlab::Array::Type::record)) *place = make_record({}, true);
    place = &matlab::unshared(*place).field_to_set(parts[i]);
  }
  *place = std::move(value);
  steps_.keep_assumed();
}

double Workspace::option(const std::string& name, const Syntax& place) const {
  const Value value = get("options_." + name);
  const double found =
      at(place).settled(value).size() == 0 ? 0 : steps_.decide(at(place).number(value), place);
  steps_.keep_assumed();
  return found;
}

Exprs Workspace::values(int of_kind, const Syntax& place) const {
  const Value value = get(paths_of_values.at(of_kind));
  const std::size_t count = declared(of_kind).size();
  if (value->is(matlab::Array::Type::not_known)) return {count, steps_.not_known(value->text)};
  Exprs numbers = at(place).numeric(value)->numbers;
  // Dynare's auxiliary variables may follow the model's.
  if (numbers.size() < count || (numbers.size() > count && of_kind != kind::endogenous))
    place.refuse("{} must have {}, and it has {}", paths_of_values.at(of_kind), count_of(count, "number"),
                 numbers.size());
  numbers.resize(count);
  return numbers;
}

void Workspace::store(int of_kind, Exprs values, const Syntax& place, const std::string& text) {
  set(paths_of_values.at(of_kind), matlab::make_column(std::move(values)));
  if (of_kind == kind::parameter) return follow_parameters(place, text);
  last_set_ = {this->values(kind::endogenous, place), this->values(kind::exogenous, place)};
}

void Workspace::set_values(int of_kind, const Exprs& values, const Syntax& place) {
  store(of_kind, values, place, {});
}

void Workspace::set_value(Symbol symbol, Expr value, const Syntax& place, const std::string& text) {
  Exprs all = values(symbol.kind, place);
  all[symbol.index] = value;
  store(symbol.kind, std::move(all), place, text);
}

matlab::Values Workspace::evaluate(const Syntax& syntax, std::size_t wanted,
                                   const std::map<std::string, Value>& locals) {
  const matlab::Declarations declarations = [&](const std::string& name) -> Value {
    if (locals.contains(name)) return locals.at(name);
    const std::optional<Symbol> symbol = names_.find(name);
    return symbol ? matlab::make_scalar(values(symbol->kind, syntax)[symbol->index]) : nullptr;
  };
  matlab::Values found = interpreter_.evaluate_for_dynare(syntax, declarations, wanted);
  if (found.size() < wanted)
    syntax.refuse("this gives {} for {}", count_of(found.size(), "value"), count_of(wanted, "name"));
  return found;
}

Expr Workspace::number(const Value& value, const Syntax& place) const {
  return value->is(matlab::Array::Type::not_known) ? steps_.not_known(value->text) : at(place).number(value);
}

// A name that episweep uses itself gets an underscore in a sweep.
const std::optional<double>* Workspace::find_given(const std::string& name) const {
  const auto& given = options_.given.values;
  if (given.contains(name + "_") && !names_.find(name + "_")) return &given.at(name + "_");
  return name != "horizon" && given.contains(name) ? &given.at(name) : nullptr;
}

StepList::Given Workspace::given_for(const std::string& name, int assignment) const {
  const std::optional<double>* given = find_given(name);
  if (given == nullptr) return {.varies = options_.given.may_have_more};
  if (assignment != (replaced_.contains(name) ? replaced_.at(name) : 1)) return {};
  return {true, !given->has_value(), *given};
}

ParameterValue Workspace::add_assignment(const std::string& name, Expr value, const Syntax& place,
                                         const std::string& text) {
  if (const auto restated = assignments_.find_restated(name, value, is_given(name))) {
    // The sweep's value then reaches more than it would by the last assignment alone.
    Names& readings = names_.file().readings;
    if (!contains(readings, name + " is restated")) readings.push_back(name + " is restated");
    return *restated;
  }
  const int ordinal = assignments_.next_ordinal(name);
  const Expr result = steps_.add_formula(value, place, given_for(name, ordinal));
  ParameterValue assigned{
      .result = result.node().symbol.index,
      .ordinal = ordinal,
      .text = text.empty() ? "worked out at " + Path(place.where()).filename().string() : on_one_line(text)};
  assignments_.add(name, value, assigned);
  return assigned;
}

void Workspace::note_solve() {
  for (std::size_t i = 0; i < named_.parameters.size(); ++i)
    assignments_.note_solved_with(declared(kind::parameter)[i].name, named_.parameters[i]);
  for (const auto& [name, number] : named_.undeclared) {
    if (is_named_by_sweep(name)) assignments_.note_solved_with(name, number);
  }
}

NamedNumbers Workspace::choose_assignments(NamedNumbers present, Exprs roots) const {
  std::vector<std::pair<std::string, ParameterValue*>> all;
  for (int i = 0; i < std::ssize(present.parameters); ++i)
    all.emplace_back(declared(kind::parameter)[i].name, &present.parameters[i]);
  for (auto& [name, number] : present.undeclared) all.emplace_back(name, &number);
  for (int i = 0; i < std::ssize(all); ++i) {
    const auto& [name, value] = all[i];
    const bool is_read =
        is_named_by_sweep(name) || std::ranges::count(symbols_, Symbol{kind::parameter, i}) > 0;
    if (is_read && value->result >= 0) roots.push_back(steps_.graph().symbol({kind::result, value->result}));
  }
  const std::vector<bool> needed = steps_.needed_for(std::move(roots));
  for (const auto& [name, value] : all) {
    const int last = value->result;
    *value = assignments_.choose(name, *value, needed);
    if (value->result != last)
      names_.file().readings.push_back(fmt::format("{} is assignment {}", name, value->ordinal));
    if (!value->question.empty()) names_.file().readings.push_back(name + " is unclear");
  }
  return present;
}

// A value that a parameter has had before, or that its name has in MATLAB, is no new assignment. So a sweep
// of the parameter still reaches all that was worked out from that value.
void Workspace::follow_parameters(const Syntax& place, const std::string& text) {
  if (!interpreter_.is_certain()) return;
  const Exprs present = values(kind::parameter, place);
  if (present == followed_) return;
  for (int index = 0; index < std::ssize(present); ++index) {
    if (present[index] == followed_[index]) continue;
    const std::string& name = declared(kind::parameter)[index].name;
    if (!earlier_.contains({index, present[index].id})) {
      named_.parameters[index] = add_assignment(name, present[index], place, text);
      followed_[index] = steps_.graph().symbol({kind::result, named_.parameters[index].result});
      earlier_[{index, followed_[index].id}] = named_.parameters[index];
    } else {
      named_.parameters[index] = earlier_.at({index, present[index].id});
      followed_[index] = present[index];
    }
    const auto copy = interpreter_.base_variables().find(name);
    if (copy != interpreter_.base_variables().end() && copy->second.value->numbers == Exprs{present[index]})
      copy->second.value = matlab::make_scalar(followed_[index]);
  }
  set("M_.params", matlab::make_column(followed_));
}

Value Workspace::name_value(const std::string& name, Value value, const matlab::Statement& statement,
                            bool is_plain) {
  named_.undeclared.erase(name);
  // The sweep reads this number itself, so the checks that it rests on count even if the model never does.
  if (is_plain && is_named_by_sweep(name) && value->is(matlab::Array::Type::numbers) && value->is_scalar()) {
    value = at(statement.place).plain(value);
    steps_.keep_assumed();
  }
  const std::optional<Symbol> symbol = names_.find(name);
  const bool is_number = value->is(matlab::Array::Type::numbers) && value->is_scalar() && !value->stretch;
  if (!is_plain || !is_number || (symbol && symbol->kind != kind::parameter)) return value;
  const Expr number = value->numbers[0];
  const bool is_finite = number.is_constant() && std::isfinite(number.node().value);
  if (symbol ? earlier_.contains({symbol->index, number.id}) : !is_finite && !is_named_by_sweep(name))
    return value;
  const ParameterValue assigned = add_assignment(name, number, statement.place, statement.text);
  const Expr result = steps_.graph().symbol({kind::result, assigned.result});
  (symbol ? earlier_[{symbol->index, result.id}] : named_.undeclared[name]) = assigned;
  return matlab::take_class(matlab::make_scalar(result), *value);
}

}  // namespace episweep::dynare
