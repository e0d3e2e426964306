// What the names in a sweep's formulas mean.
#include "compile/passes.hpp"
#include "expression/lowering.hpp"
#include "expression/missing.hpp"
#include "expression/periods.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"

namespace episweep {
namespace {

class SweepScope final : public Scope {
 public:
  enum class Use { derived, exogenous, outcome };

  SweepScope(Study& study, Use use, const std::vector<NamedFormula>& outcomes)
      : Scope(*study.formulas.graph),
        study_(study),
        formulas_(study.formulas),
        use_(use),
        outcomes_(outcomes) {}

  // Another outcome of the user's stands for its formula, so that it is not rounded on the way.
  Expr lower_outcome(const NamedFormula& outcome) {
    const int column = study_.declaration().outcome(outcome.name, {}).index;
    if (formulas_.outcomes.contains(column)) return formulas_.outcomes.at(column);
    if (const auto again = std::find(open_.begin(), open_.end(), outcome.name); again != open_.end())
      refuse(outcome.syntax.where(), "{0} follows from itself: {1} needs {0}. Write one of them without it",
             outcome.name, join(Names(again, open_.end()), " needs "));
    // Each link adds the height of its syntax to the depth of the stack.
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

  // Returns the model's variable of that name, which only a rule under [exogenous] may read.
  const Output* find_variable(const std::string& name) const {
    if (use_ != Use::exogenous) return nullptr;
    const Output* bare = find_output(study_.declaration().paths, name);
    return bare != nullptr ? bare : find_path(study_.declaration(), name);
  }

  Expr lower_special_call(const Syntax& call) override {
    if (call.word == "at") require_possible_period(call, study_.declaration().first_time);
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
    const Declaration& declared = study_.declaration();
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
    const Parameter* parameter = study_.declaration().find_parameter(name.word);
    if (parameter == nullptr || !parameter->is_label()) return Scope::has_label(name, text);
    if (parameter->kind == Kind::text)
      name.refuse("{} stands for a sequence, and an expression cannot use it", name.word);
    const std::optional<double> code = study_.find_code(*parameter, text.word);
    if (!code)
      text.refuse("unknown {} {}. {}", name.word, quote(text.word),
                  suggest(text.word, study_.labels(*parameter)));
    return graph().make(Op::equal, formulas_.column(parameter->column), graph().constant(*code));
  }

  // Parameters always have values, and so do a built-in model's paths. Inputs keep their plain form, which
  // is part of a model's digest.
  bool may_lack_value(Expr operand) const override {
    if (use_ != Use::outcome) return Scope::may_lack_value(operand);
    return may_be_missing(operand, [&](Symbol symbol) {
      if (symbol.kind == symbol_kind::path)
        return find_output(study_.declaration().diagnostics, "undetermined_variable") != nullptr;
      return symbol.kind == symbol_kind::column && study_.declaration().parameter_in(symbol.index) == nullptr;
    });
  }

  Names known_names() const override { return names_to_suggest(study_.declaration()); }

  const Study& study_;
  Formulas& formulas_;
  Use use_;
  const std::vector<NamedFormula>& outcomes_;
  Names open_;
};

// Past the horizon, where only a lead sees it, the last value goes on.
Expr write_tabled_path(const TabledPath& path, const Study& study) {
  const Formulas& formulas = study.formulas;
  Graph& graph = *formulas.graph;
  Expr formula;
  for (std::size_t period = 0; period < path.periods; ++period) {
    const int column = study.declaration().parameter(path.parameter_for(period)).column;
    const double time_before = static_cast<double>(period) + study.declaration().first_time - 1;
    const Expr has_come = graph.make(Op::less, graph.constant(time_before), formulas.time());
    formula = period == 0 ? formulas.column(column) : select(has_come, formulas.column(column), formula);
  }
  return formula;
}

}  // namespace

LoweredFormulas lower_formulas(const SweepFormulas& stated, Study& study) {
  const std::vector<NamedFormula>& outcomes = stated.outcomes;
  Formulas& formulas = study.formulas;
  LoweredFormulas lowered;
  using Use = SweepScope::Use;
  for (const auto& [name, syntax, units, description, learnt_in] : stated.derived) {
    const Parameter* parameter = study.declaration().find_parameter(name);
    if (parameter == nullptr)
      refuse(syntax.where(),
             "{} has no parameter {}, and no expression uses that name. {} (To store a result of your own, "
             "put it under [outcomes].)",
             study.declaration().name, quote(name), suggest(name, study.declaration().parameter_names()));
    if (parameter->is_label())
      refuse(syntax.where(),
             "{} is not a number, so it cannot be derived. Give it under [grid] or in a [table]", name);
    formulas.assignments.push_back(Assignment::from_formula(
        parameter->column, SweepScope(study, Use::derived, outcomes).lower_to_number(syntax), syntax.where(),
        InputRanges::Origin::derived));
  }
  for (const NamedFormula& path : stated.exogenous) {
    SweepScope scope(study, Use::exogenous, outcomes);
    // The graph numbers its nodes as they come, and the order of generated code follows from those numbers.
    const Expr learnt_in = path.learnt_in ? scope.lower_to_number(*path.learnt_in) : Expr{};
    lowered.policies.push_back({path.name, scope.lower(path.syntax), learnt_in, path.syntax.where()});
  }
  SweepScope scope(study, Use::outcome, outcomes);
  for (const NamedFormula& outcome : outcomes) scope.lower_outcome(outcome);

  for (const NamedFormula& doubt : stated.doubts)
    formulas.raise_doubt(study.declaration(), doubt.name, scope.lower_to_number(doubt.syntax));
  for (const NamedFormula& cap : stated.caps) {
    const std::size_t low = cap.syntax.word.starts_with('<') ? 0 : 1;
    const Expr lower_side = scope.lower(cap.syntax.parts[low]);
    lowered.caps.push_back(
        {cap.name, cap.syntax.where(), lower_side, scope.lower(cap.syntax.parts[1 - low])});
  }
  for (const NamedFormula& target : stated.targets) {
    const int column = study.declaration().outcome(target.name, target.syntax.where()).index;
    const Expr outcome =
        formulas.outcomes.contains(column) ? formulas.outcomes.at(column) : formulas.column(column);
    lowered.targets.push_back(
        {target.name, target.syntax.where(), outcome, scope.lower_to_number(target.syntax)});
  }
  for (const NamedFormula& period : stated.learnt_in)
    lowered.learnt_in = SweepScope(study, Use::derived, outcomes).lower_to_number(period.syntax);
  for (const TabledPath& path : stated.tabled_paths)
    lowered.policies.push_back({path.name, write_tabled_path(path, study), {}, "exogenous"});
  return lowered;
}

}  // namespace episweep
