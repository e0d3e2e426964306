#include "sweep/own_names.hpp"

#include "expression/lowering.hpp"
#include "expression/missing.hpp"
#include "expression/periods.hpp"
#include "spec/resolve_assignments.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"

namespace episweep {
namespace {

const Output* find_path(const Declaration& declared, const std::string& name) {
  return name.starts_with("path_") ? find_output(declared.paths, name.substr(5)) : nullptr;
}

// With no parameter of the user's own, since those may be the misspellings.
Names names_of(const Declaration& declared) {
  Names names;
  for (const Parameter& parameter : declared.parameters) {
    if (!parameter.is_users) names.push_back(parameter.name);
  }
  for (const Output& outcome : declared.outcomes) names.push_back(outcome.name);
  for (const Output& path : declared.paths) names.push_back("path_" + path.name);
  return names;
}

bool is_known(const Declaration& declared, const std::string& name) {
  return name == "t" || declared.find_parameter(name) != nullptr ||
         find_output(declared.outcomes, name) != nullptr || find_path(declared, name) != nullptr;
}

[[noreturn]] void refuse_stranger(const Syntax& name, const Declaration& declared, Names given) {
  if (find_output(declared.paths, name.word) != nullptr)
    name.refuse("unknown name {}. The path is written path_{}", quote(name.word), name.word);
  for (const std::string& known : names_of(declared)) {
    if (!contains(given, known)) given.push_back(known);
  }
  name.refuse(
      "unknown name {}. {}. A name of your own needs a value, under [parameters], [grid], [sample] or "
      "[table]",
      quote(name.word), suggest(name.word, given));
}

void declare_outcome(Declaration& declared, const NamedFormula& outcome) {
  const std::string& name = outcome.name;
  const std::string& where = outcome.syntax.where();
  if (!is_identifier(name))
    refuse(where, "{} cannot name an outcome. Use letters, digits and _, and start with a letter",
           quote(name));
  if (is_known(declared, name) || is_reserved(name))
    refuse(where, "the name {} is taken. Give this outcome another", quote(name));
  const Syntax& top = outcome.syntax;
  const bool is_date = top.kind == Syntax::Kind::call && top.word.starts_with("arg");
  declared.outcomes.push_back(
      {declared.column_count++, name,
       outcome.units.empty() && is_date ? declared.unit_of_time() : outcome.units,
       outcome.description.empty() ? name + "; " + top.source->text : outcome.description, Output::headline});
}

// One with the name of another replaces it.
void declare_doubt(Declaration& declared, const NamedFormula& doubt) {
  const std::string& where = doubt.syntax.where();
  if (!is_identifier(doubt.name) || doubt.name == "none")
    refuse(where, "{} cannot name a doubt. Use letters, digits and _, and start with a letter",
           quote(doubt.name));
  std::string advice = doubt.description.empty()
                           ? fmt::format("the doubt {} holds ({})", doubt.name, doubt.syntax.source->text)
                           : doubt.description;
  std::ranges::replace_if(
      advice, [](unsigned char letter) { return letter < ' '; }, ' ');
  const auto known = std::ranges::find(declared.doubts, doubt.name, &Reason::name);
  (known != declared.doubts.end() ? *known : declared.doubts.emplace_back()) = {doubt.name, advice};
  if (declared.doubts.size() > limits::doubts)
    refuse(where,
           "with the model's own, there are more than {} doubts, which is the limit. Join some with or",
           limits::doubts);
}

class SweepScope final : public Scope {
 public:
  enum class Use { derived, exogenous, outcome };

  SweepScope(Sweep& sweep, Use use, const std::vector<NamedFormula>& outcomes)
      : Scope(*sweep.model->formulas.graph),
        sweep_(sweep),
        formulas_(sweep.model->formulas),
        use_(use),
        outcomes_(outcomes) {}

  // Another outcome of the user's stands for its formula, so that it is not rounded on the way.
  Expr lower_outcome(const NamedFormula& outcome) {
    const int column = sweep_.declaration().outcome(outcome.name, {}).index;
    if (formulas_.outcomes.contains(column)) return formulas_.outcomes.at(column);
    if (const auto again = std::find(open_.begin(), open_.end(), outcome.name); again != open_.end())
      refuse(outcome.syntax.where(), "{0} follows from itself: {1} needs {0}. Write one of them without it",
             outcome.name, join(Names(again, open_.end()), " needs "));
    // Each adds its own height to the stack's.
    if (open_.size() == most_links)
      refuse(outcome.syntax.where(), "outcomes need each other more than {} deep, which is the limit",
             most_links);
    open_.push_back(outcome.name);
    const Expr formula = lower_to_number(outcome.syntax);
    open_.pop_back();
    return formulas_.outcomes[column] = formula;
  }

 private:
  static constexpr std::size_t most_links = 8;

  // That a rule under [exogenous] may read.
  const Output* find_variable(const std::string& name) const {
    if (use_ != Use::exogenous) return nullptr;
    const Output* bare = find_output(sweep_.declaration().paths, name);
    return bare != nullptr ? bare : find_path(sweep_.declaration(), name);
  }

  Expr own_call(const Syntax& call) override {
    if (call.word == "at") require_possible_period(call, sweep_.declaration().first_time);
    const Output* variable = find_variable(call.word);
    if (variable == nullptr) return {};
    const Expr shift = call.parts.size() == 1 ? lower(call.parts[0]) : Expr{};
    const double periods = shift.graph != nullptr && shift.is_constant() ? shift.node().value : not_a_number;
    if (std::fabs(periods) <= limits::model_variables && periods == std::floor(periods))
      return graph().symbol({symbol_kind::path, variable->index, static_cast<int>(periods)}, true);
    if (call.parts.size() == 1 && apply_function(call.word, shift).graph != nullptr) return {};
    call.refuse("a variable's lag or lead is a whole number, as in {}(-1)", call.word);
  }

  Expr value_of(const Syntax& name) override {
    const Declaration& declared = sweep_.declaration();
    if (const Parameter* parameter = declared.find_parameter(name.word)) {
      if (parameter->is_label())
        name.refuse(R"({0} is text. Compare it with text, as in {0} == "...")", name.word);
      return formulas_.column(parameter->column);
    }
    if (name.word == "t" && use_ != Use::derived) return formulas_.time();
    if (const Output* variable = find_variable(name.word)) return formulas_.path(variable->index);
    if (use_ != Use::outcome)
      name.refuse(
          "{} is known only once a scenario is solved, and this is needed before. Use it under [outcomes]",
          name.word);
    if (const Output* path = find_path(declared, name.word)) return formulas_.path(path->index);
    for (const NamedFormula& outcome : outcomes_) {
      if (outcome.name == name.word) return lower_outcome(outcome);
    }
    return formulas_.column(declared.outcome(name.word, name.where()).index);
  }

  Expr has_label(const Syntax& name, const Syntax& text) override {
    const Parameter* parameter = sweep_.declaration().find_parameter(name.word);
    if (parameter == nullptr || !parameter->is_label()) return Scope::has_label(name, text);
    if (parameter->kind == Kind::text)
      name.refuse("{} stands for a sequence, and an expression cannot use it", name.word);
    if (!sweep_.model->is_label_of(*parameter, text.word))
      text.refuse("unknown {} {}. {}", name.word, quote(text.word),
                  suggest(text.word, sweep_.model->labels(*parameter)));
    return graph().make(
        Op::equal, formulas_.column(parameter->column),
        graph().constant(sweep_.model->encode(*parameter, text.word, sweep_.files, text.where())));
  }

  // Parameters always have values, and so do a built-in model's paths. Inputs keep their plain form, which
  // is part of a model's digest.
  bool may_lack_value(Expr operand) const override {
    if (use_ != Use::outcome) return Scope::may_lack_value(operand);
    return may_be_missing(operand, [&](Symbol symbol) {
      if (symbol.kind == symbol_kind::path)
        return find_output(sweep_.declaration().diagnostics, "undetermined_variable") != nullptr;
      return symbol.kind == symbol_kind::column && sweep_.declaration().parameter_in(symbol.index) == nullptr;
    });
  }

  Names known_names() const override { return names_of(sweep_.declaration()); }

  Sweep& sweep_;
  Formulas& formulas_;
  Use use_;
  const std::vector<NamedFormula>& outcomes_;
  Names open_;
};

}  // namespace

Names keys_given(const Entry& root) {
  Names keys;
  const auto within = [&](const char* section, const char* key) {
    return root.find(section) == nullptr ? nullptr : root.find(section)->find(key);
  };
  for (const Entry* section :
       {root.find("parameters"), root.find("grid"), root.find("priors"), root.find("derived"),
        within("sample", "ranges"), within("optimise", "parameters"), within("calibrate", "parameters")}) {
    if (section == nullptr) continue;
    for (const Entry& entry : section->table()) keys.push_back(entry.key);
  }
  return keys;
}

Syntax read_expression(const Entry& entry) {
  if (entry.type != Entry::Type::text && entry.type != Entry::Type::number)
    entry.refuse_type(R"(an expression in double quotes, such as "2 * mortality")");
  return parse_expression(entry.written, entry.where);
}

std::vector<NamedFormula> read_formulas(const Entry* section) {
  std::vector<NamedFormula> formulas;
  if (section == nullptr) return formulas;
  if (section->table().size() > limits::expressions)
    refuse(section->where, "[{}] has more than {} lines, which is the limit", section->key,
           limits::expressions);
  for (const Entry& entry : section->table()) {
    if (entry.type == Entry::Type::table && section->key == "exogenous") {
      entry.allow_only({"path", "learnt_in"});
      formulas.push_back(
          {entry.key, read_expression(entry.require("path", R"x(path = "0.4 * (t >= 61)")x"))});
      if (const Entry* period = entry.find("learnt_in")) formulas.back().learnt_in = read_expression(*period);
      continue;
    }
    if (entry.type != Entry::Type::table || (section->key != "outcomes" && section->key != "doubts")) {
      formulas.push_back({entry.key, read_expression(entry)});
      continue;
    }
    entry.allow_only({"expression", "units", "description"});
    const auto text = [&](const char* key) {
      return entry.find(key) == nullptr ? "" : entry.find(key)->text();
    };
    formulas.push_back({entry.key,
                        read_expression(entry.require("expression", R"(expression = "deaths * population")")),
                        text("units"), text("description")});
  }
  return formulas;
}

std::vector<const Syntax*> OwnFormulas::names_used() const {
  std::vector<const Syntax*> names;
  for (const auto* formulas : {&derived, &exogenous, &outcomes, &doubts, &caps, &targets}) {
    for (const NamedFormula& formula : *formulas) {
      formula.syntax.find_names(names);
      if (formula.learnt_in) formula.learnt_in->find_names(names);
    }
  }
  return names;
}

void OwnFormulas::declare(Declaration& declared, const Entry& root) {
  const Names given = keys_given(root);
  std::erase_if(declared.outcomes, [&](const Output& own) {
    const bool is_users =
        contains(given, own.name) || std::ranges::count(outcomes, own.name, &NamedFormula::name) > 0;
    return own.is(Output::yields) && is_users;
  });
  for (const NamedFormula& outcome : outcomes) declare_outcome(declared, outcome);
  auto place = doubts.begin();
  for (const auto& [name, condition, advice, where] : declared.written_doubts) {
    if (std::ranges::count(doubts, name, &NamedFormula::name) == 0)
      place = 1 + doubts.insert(place, {name, parse_expression(condition, where), "", advice});
  }
  for (const NamedFormula& doubt : doubts) declare_doubt(declared, doubt);
  const bool files_may_give = root.find("table") != nullptr || root.find("regions") != nullptr;
  std::vector<const Syntax*> in_rules;
  for (const NamedFormula& formula : exogenous) formula.syntax.find_names(in_rules);
  for (const Syntax* name : names_used()) {
    const bool is_variable = find_output(declared.paths, name->word) != nullptr &&
                             std::ranges::count(in_rules, name) > 0 && !contains(given, name->word) &&
                             !files_may_give;
    if (is_known(declared, name->word) || is_variable) continue;
    if (!contains(given, name->word) && (!files_may_give || is_reserved(name->word)))
      refuse_stranger(*name, declared, given);
    if (is_reserved(name->word) || !is_identifier(name->word))
      name->refuse("a cube has its own use for the name {}. Choose another", quote(name->word));
    declared.parameters.push_back({.column = declared.column_count++,
                                   .name = name->word,
                                   .range = Range::any_number(),
                                   .help = name->word,
                                   .derived = "given by the sweep",
                                   .is_users = true});
  }
}

void OwnFormulas::lower(Sweep& sweep) const {
  using Use = SweepScope::Use;
  for (const auto& [name, syntax, units, description, learnt_in] : derived) {
    const Parameter* parameter = sweep.declaration().find_parameter(name);
    if (parameter == nullptr)
      refuse(syntax.where(),
             "{} has no parameter {}, and no expression uses that name. {} (To store a result of your own, "
             "put it under [outcomes].)",
             sweep.declaration().name, quote(name), suggest(name, sweep.declaration().parameter_names()));
    if (parameter->is_label())
      refuse(syntax.where(),
             "{} is not a number, so it cannot be derived. Give it under [grid] or in a [table]", name);
    sweep.model->formulas.assignments.push_back(Assignment::from_formula(
        parameter->column, SweepScope(sweep, Use::derived, outcomes).lower_to_number(syntax), syntax.where(),
        InputRanges::Origin::derived));
  }
  for (const NamedFormula& path : exogenous)
    sweep.model->replace_exogenous(
        path.name, SweepScope(sweep, Use::exogenous, outcomes).lower(path.syntax),
        path.learnt_in ? SweepScope(sweep, Use::exogenous, outcomes).lower_to_number(*path.learnt_in)
                       : Expr{},
        path.syntax.where());
  SweepScope scope(sweep, Use::outcome, outcomes);
  for (const NamedFormula& outcome : outcomes) scope.lower_outcome(outcome);

  Formulas& formulas = sweep.model->formulas;
  for (const NamedFormula& doubt : doubts)
    formulas.raise_doubt(sweep.declaration(), doubt.name, scope.lower_to_number(doubt.syntax));
  for (const NamedFormula& cap : caps) {
    const std::size_t low = cap.syntax.word.starts_with('<') ? 0 : 1;
    const Expr own = scope.lower(cap.syntax.parts[low]);
    sweep.decisions.caps.push_back(
        {cap.name, cap.syntax.where(), own, scope.lower(cap.syntax.parts[1 - low])});
  }
  for (const NamedFormula& target : targets) {
    const int column = sweep.declaration().outcome(target.name, target.syntax.where()).index;
    const Expr outcome =
        formulas.outcomes.contains(column) ? formulas.outcomes.at(column) : formulas.column(column);
    sweep.decisions.targets.push_back(
        {target.name, target.syntax.where(), outcome, scope.lower_to_number(target.syntax)});
  }
}

void OwnFormulas::require_values(const Sweep& sweep) const {
  Names given;
  for (const NamedFormula& formula : derived) given.push_back(formula.name);
  for (const Parameter& parameter : sweep.declaration().parameters) {
    if (!std::isnan(values_of(*sweep.model, sweep.ranges, parameter.column).low))
      given.push_back(parameter.name);
  }
  for (const Syntax* name : names_used()) {
    const Parameter* parameter = sweep.declaration().find_parameter(name->word);
    if (parameter == nullptr || contains(given, name->word)) continue;
    if (parameter->is_users) refuse_stranger(*name, sweep.declaration(), given);
    if (parameter->derived == "none") name->refuse("{} has no value in this sweep. Give it one", name->word);
  }
}

}  // namespace episweep
