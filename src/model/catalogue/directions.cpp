#include "catalogue/directions.hpp"

#include "catalogue/settle.hpp"
#include "support/error.hpp"
#include "support/random.hpp"

namespace episweep {
namespace {

class Direction {
 public:
  Direction(Model& model, Usage& usage, int index) : model_(model), usage_(usage), index_(index) {}

  int tangent(int column) const { return model_.declaration().tangent(column, index_); }

  // `plain` are the rules that there were before any direction.
  void follow(const Parameter& moved, const std::string& where, const std::vector<Rule>& plain) {
    usage_.add_result(tangent(moved.column), where, Usage::Origin::model, false, {1, 1});
    for (const Rule& rule : plain) {
      const bool is_moved = std::any_of(rule.reads.begin(), rule.reads.end(),
                                        [&](int column) { return usage_.gives(tangent(column)); });
      if (!is_moved || rule.writes[0] == moved.column) continue;
      const Rule own = rule.formula.graph != nullptr ? for_formula(rule) : for_procedure(rule);
      if (own.formula.graph != nullptr && own.formula.is(0)) continue;
      settle_rule(model_, own, usage_);
      model_.formulas.rules.push_back(own);
    }
    for (const Parameter& parameter : model_.declaration().parameters) {
      if (!usage_.gives(tangent(parameter.column))) continue;
      std::string why = model_.why_no_derivative_by(parameter, usage_);
      if (parameter.kind != Kind::number)
        why = parameter.kind == Kind::whole ? "it is a whole number" : "it is not a number";
      if (!why.empty())
        refuse(where, "there is no derivative by {}{}: {}", moved.name,
               &parameter == &moved ? "" : ", which moves " + parameter.name, why);
    }
  }

  Expr slope_after_solving(Symbol symbol) const {
    const Declaration& declared = model_.declaration();
    if (symbol.kind == symbol_kind::time) return {};
    if (symbol.kind == symbol_kind::path)
      return model_.formulas.path(declared.tangent_path(symbol.index, index_));
    const Parameter* parameter = declared.parameter_in(symbol.index);
    const bool is_solvers = parameter == nullptr || (parameter->completed && parameter->kind == Kind::number);
    return is_solvers ? model_.formulas.column(tangent(symbol.index)) : slope_before_solving(symbol);
  }

 private:
  Expr slope_before_solving(Symbol symbol) const {
    const int own = tangent(symbol.index);
    if (!usage_.gives(own)) return {};
    return usage_.varies(own) ? model_.formulas.column(own)
                              : model_.formulas.graph->constant(usage_.at(own).lowest);
  }

  Rule for_formula(const Rule& rule) const {
    return Rule::from_formula(
        tangent(rule.writes[0]),
        differentiate(rule.formula, [&](Symbol symbol) { return slope_before_solving(symbol); }), rule.where,
        Usage::Origin::model);
  }

  Rule for_procedure(const Rule& rule) {
    Rule own{rule.reads, {}, rule.procedure->tangent(), {}, rule.where};
    own.reads.insert(own.reads.end(), rule.writes.begin(), rule.writes.end());
    for (const int column : rule.reads) {
      if (!usage_.gives(tangent(column)))
        usage_.add_result(tangent(column), rule.where, Usage::Origin::model, false, {0, 0});
      own.reads.push_back(tangent(column));
    }
    for (const int column : rule.writes) own.writes.push_back(tangent(column));
    return own;
  }

  Model& model_;
  Usage& usage_;
  int index_;
};

// A number that moves only in jumps has a derivative of 0, which would mislead.
bool moves_in_jumps(Expr formula) {
  const Expr any_slope = formula.graph->symbol({symbol_kind::count}, true);
  return differentiate(formula,
                       [&](Symbol symbol) { return symbol.kind == symbol_kind::time ? Expr{} : any_slope; })
      .is(0);
}

std::string why_not_offered(const Model& model, const Usage& usage, const Output& output, bool is_path) {
  if (!is_path && output.unit == model.declaration().period) return "it is a date";
  return model.why_no_derivative_of(output, is_path, usage);
}

void require_offered(const Model& model, const Usage& usage, const Mention& of) {
  const Declaration& declared = model.declaration();
  const Output& outcome = declared.outcome(of.name, of.where);
  const auto own = model.formulas.outcomes.find(outcome.index);
  const bool is_own = own != model.formulas.outcomes.end();
  if (is_own && moves_in_jumps(own->second))
    refuse(of.where, "there is no derivative of {}: it moves only in jumps, as a date or a count does",
           of.name);
  if (is_own && model.is_objective(outcome)) return;
  for (const Symbol& symbol : symbols_in(is_own ? own->second : model.formulas.column(outcome.index))) {
    const bool is_path = symbol.kind == symbol_kind::path;
    for (const Output& used : is_path ? declared.paths : declared.outcomes) {
      if (symbol.kind == symbol_kind::time || used.index != symbol.index) continue;
      const std::string why = why_not_offered(model, usage, used, is_path);
      if (!why.empty())
        refuse(of.where, "there is no derivative of {}{}: {}", of.name,
               is_own ? fmt::format(", which uses {}{}", is_path ? "path_" : "", used.name) : "", why);
    }
  }
}

// A parameter that the sweep does not give is moved from its default, as it would be if it were given.
void require_movable(const Model& model, const Usage& usage, const Parameter& parameter,
                     const std::string& where) {
  if (usage.gives(parameter.column) || parameter.kind != Kind::number) return;
  if (!parameter.completed && std::isnan(values_of(model, usage, parameter.column).low))
    refuse(where, "there is no derivative by {}: it has no value in this sweep", parameter.name);
}

// What a derivative holds fixed, and what it lets follow.
std::uint64_t definition_of_rules(const Model& model, const Usage& usage) {
  std::uint64_t print = 0;
  for (const Parameter& parameter : model.declaration().parameters) {
    if (parameter.completed && usage.gives(parameter.column))
      print += definition_of(model, model.formulas.column(parameter.column));
  }
  for (const Rule& rule : model.formulas.rules) {
    if (rule.formula.graph != nullptr && model.declaration().parameter_in(rule.writes[0]) != nullptr)
      print += random_bits(definition_of(model, model.formulas.column(rule.writes[0])),
                           definition_of(model, rule.formula));
  }
  return print;
}

}  // namespace

std::uint64_t definition_of(const Model& model, Expr formula) {
  return fingerprint(formula, [&](Symbol symbol) {
    const Declaration& declared = model.declaration();
    std::string name = std::to_string(symbol.kind);
    if (const Parameter* parameter = declared.parameter_in(symbol.index);
        parameter != nullptr && symbol.kind == symbol_kind::column) {
      name += parameter->name;
      // A comparison with a label holds only its place in this list.
      if (parameter->is_label()) name += join(model.labels(*parameter));
    }
    for (const Output& output : symbol.kind == symbol_kind::path ? declared.paths : declared.outcomes) {
      if (symbol.kind != symbol_kind::time && output.index == symbol.index) name += output.name;
    }
    std::uint64_t key = 0;
    for (const char letter : name) key = mix_bits(key + static_cast<unsigned char>(letter));
    return key;
  });
}

void add_directions(Model& model, Usage& usage, const std::vector<Mention>& of,
                    const std::vector<Mention>& by) {
  const Declaration& declared = model.declaration();
  Formulas& formulas = model.formulas;
  for (const Mention& outcome : of) require_offered(model, usage, outcome);
  const std::vector<Rule> plain = formulas.rules;
  const std::uint64_t rules = definition_of_rules(model, usage);
  for (const auto& [name, where] : by) {
    const Parameter& parameter = declared.parameter(name, where);
    require_movable(model, usage, parameter, where);
    Direction direction(model, usage, formulas.directions++);
    direction.follow(parameter, where, plain);
    for (const Mention& outcome : of) {
      const int column = declared.outcome(outcome.name, {}).index;
      const auto own = formulas.outcomes.find(column);
      const Expr value = own == formulas.outcomes.end() ? formulas.column(column) : own->second;
      if (own != formulas.outcomes.end())
        formulas.outcomes[direction.tangent(column)] =
            differentiate(value, [&](Symbol symbol) { return direction.slope_after_solving(symbol); });
      formulas.derivatives.push_back(
          {outcome.name, name, direction.tangent(column), random_bits(rules, definition_of(model, value))});
    }
  }
}

}  // namespace episweep
