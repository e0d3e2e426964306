#include "spec/directions.hpp"

#include "spec/resolve_assignments.hpp"
#include "support/error.hpp"
#include "support/random.hpp"

namespace episweep {
namespace {

class Direction {
 public:
  Direction(Model& model, InputRanges& ranges, int index) : model_(model), ranges_(ranges), index_(index) {}

  int tangent(int column) const { return model_.declaration().tangent(column, index_); }

  // `plain` are the assignments that there were before any direction.
  void follow(const Parameter& moved, const std::string& where, const std::vector<Assignment>& plain) {
    ranges_.add_result(tangent(moved.column), where, InputRanges::Origin::model, false, {1, 1});
    for (const Assignment& assignment : plain) {
      const bool is_moved = std::any_of(assignment.reads.begin(), assignment.reads.end(),
                                        [&](int column) { return ranges_.gives(tangent(column)); });
      if (!is_moved || assignment.writes[0] == moved.column) continue;
      const Assignment own =
          assignment.formula.graph != nullptr ? for_formula(assignment) : for_steady_state(assignment);
      if (own.formula.graph != nullptr && own.formula.is(0)) continue;
      resolve_assignment(model_, own, ranges_);
      model_.formulas.assignments.push_back(own);
    }
    for (const Parameter& parameter : model_.declaration().parameters) {
      if (!ranges_.gives(tangent(parameter.column))) continue;
      std::string why = model_.why_no_derivative_by(parameter, ranges_);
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

  Expr slope_of(Expr value) const {
    return differentiate(value, [&](Symbol symbol) { return slope_after_solving(symbol); });
  }

 private:
  Expr slope_before_solving(Symbol symbol) const {
    const int own = tangent(symbol.index);
    if (!ranges_.gives(own)) return {};
    return ranges_.varies(own) ? model_.formulas.column(own)
                               : model_.formulas.graph->constant(ranges_.at(own).lowest);
  }

  Assignment for_formula(const Assignment& assignment) const {
    return Assignment::from_formula(
        tangent(assignment.writes[0]),
        differentiate(assignment.formula, [&](Symbol symbol) { return slope_before_solving(symbol); }),
        assignment.where, InputRanges::Origin::model);
  }

  Assignment for_steady_state(const Assignment& assignment) {
    SteadyEquations equations = *assignment.steady;
    for (int& guess : equations.guesses) {
      guess = tangent(guess);
      if (!ranges_.gives(guess))
        ranges_.add_result(guess, assignment.where, InputRanges::Origin::model, false, {0, 0});
    }
    equations.changes = differentiate(equations.residuals, [&](Symbol symbol) {
      return symbol.kind == symbol_kind::unknown
                 ? slope_before_solving({symbol_kind::column, assignment.steady->guesses[symbol.index]})
                 : slope_before_solving(symbol);
    });
    std::vector<int> columns;
    for (const int column : assignment.writes) columns.push_back(tangent(column));
    return Assignment::from_steady_state(std::move(equations), std::move(columns), assignment.where);
  }

  Model& model_;
  InputRanges& ranges_;
  int index_;
};

// A number that moves only in jumps has a derivative of 0, which would mislead.
bool moves_in_jumps(Expr formula) {
  const Expr any_slope = formula.graph->symbol({symbol_kind::count}, true);
  return differentiate(formula,
                       [&](Symbol symbol) { return symbol.kind == symbol_kind::time ? Expr{} : any_slope; })
      .is(0);
}

std::string why_not_offered(const Model& model, const InputRanges& ranges, const Output& output,
                            bool is_path) {
  if (!is_path && output.unit == model.declaration().period) return "it is a date";
  return model.why_no_derivative_of(output, is_path, ranges);
}

void require_offered(const Model& model, const InputRanges& ranges, const Mention& of) {
  const Declaration& declared = model.declaration();
  const Output& outcome = declared.outcome(of.name, of.where);
  const auto own = model.formulas.outcomes.find(outcome.index);
  const bool is_own = own != model.formulas.outcomes.end();
  if (is_own && moves_in_jumps(own->second))
    refuse(of.where, "there is no derivative of {}: it moves only in jumps, as a date or a count does",
           of.name);
  if (is_own && model.objective() == &outcome) return;
  for (const Symbol& symbol : symbols_in(is_own ? own->second : model.formulas.column(outcome.index))) {
    const bool is_path = symbol.kind == symbol_kind::path;
    for (const Output& used : is_path ? declared.paths : declared.outcomes) {
      if (symbol.kind == symbol_kind::time || used.index != symbol.index) continue;
      const std::string why = why_not_offered(model, ranges, used, is_path);
      if (!why.empty())
        refuse(of.where, "there is no derivative of {}{}: {}", of.name,
               is_own ? fmt::format(", which uses {}{}", is_path ? "path_" : "", used.name) : "", why);
    }
  }
}

// A parameter that the sweep does not give is moved from its default, as it would be if it were given.
void require_movable(const Model& model, const InputRanges& ranges, const Parameter& parameter,
                     const std::string& where) {
  if (ranges.gives(parameter.column) || parameter.kind != Kind::number) return;
  if (!parameter.completed && std::isnan(values_of(model, ranges, parameter.column).low))
    refuse(where, "there is no derivative by {}: it has no value in this sweep", parameter.name);
}

// A derivative sees nothing of what a parameter does through a comparison, such as t >= start.
bool acts_through_jumps(const Model& model, const std::vector<Assignment>& assignments, int column,
                        Expr outcome) {
  std::set<int> moved{column};
  const auto is_moved = [&](int own) { return moved.contains(own); };
  for (const Assignment& assignment : assignments) {
    if (assignment.writes[0] == column || std::ranges::none_of(assignment.reads, is_moved)) continue;
    if (jumps_with(assignment.steady ? assignment.steady->residuals : Exprs{assignment.formula},
                   [&](const Symbol& symbol) {
                     return symbol.kind == symbol_kind::unknown || is_moved(symbol.index);
                   }))
      return true;
    moved.insert(assignment.writes.begin(), assignment.writes.end());
  }
  return model.solver_jumps_with(moved) || jumps_with({&outcome, 1}, [&](const Symbol& symbol) {
           if (symbol.kind != symbol_kind::column) return symbol.kind == symbol_kind::path;
           return is_moved(symbol.index) || model.declaration().parameter_in(symbol.index) == nullptr;
         });
}

// The parameters that [calibrate] finds move so that its targets stay met. Each has a direction of its own,
// after the user's.
class Calibrated {
 public:
  Calibrated(Model& model, InputRanges& ranges, std::string where)
      : model_(model), ranges_(ranges), where_(std::move(where)) {
    if (model.searches.target_outcomes.empty()) return;
    for (const std::string& name : model.searches.target_outcomes)
      require_offered(model, ranges, {name, where_});
    const Search& search = model.searches.own[0];
    for (const Unknown& own : search.unknowns)
      parameters_.push_back(model.declaration().parameter_in(own.place));
    for (const Measure& own : search.measures) gaps_.push_back(model.formulas.outcomes.at(own.value));
  }

  const Parameter* find(const std::string& name) const {
    const auto found = std::ranges::find(parameters_, name, &Parameter::name);
    return found == parameters_.end() ? nullptr : *found;
  }

  void add_directions(const std::vector<Assignment>& plain) {
    for (const Parameter* parameter : parameters_)
      directions_.emplace_back(model_, ranges_, model_.formulas.directions++)
          .follow(*parameter, where_, plain);
  }

  // By Gauss and Jordan's elimination, with each scenario's own pivots.
  Exprs responses(const Direction& moved) const {
    Graph& graph = *model_.formulas.graph;
    std::vector<Exprs> rows;
    for (const Expr gap : gaps_) {
      Exprs& row = rows.emplace_back();
      for (const Direction& own : directions_) row.push_back(own.slope_of(gap));
      row.push_back(-moved.slope_of(gap));
    }
    for (std::size_t pivot = 0; pivot < rows.size(); ++pivot) {
      for (std::size_t other = pivot + 1; other < rows.size(); ++other) {
        const Expr swaps = graph.make(Op::less, graph.make(Op::abs, rows[pivot][pivot]),
                                      graph.make(Op::abs, rows[other][pivot]));
        for (std::size_t i = pivot; i <= rows.size(); ++i)
          std::tie(rows[pivot][i], rows[other][i]) = std::pair(select(swaps, rows[other][i], rows[pivot][i]),
                                                               select(swaps, rows[pivot][i], rows[other][i]));
      }
      for (std::size_t other = 0; other < rows.size(); ++other) {
        const Expr factor = rows[other][pivot] / rows[pivot][pivot];
        for (std::size_t i = pivot + 1; other != pivot && i <= rows.size(); ++i)
          rows[other][i] = rows[other][i] - factor * rows[pivot][i];
      }
    }
    Exprs found;
    for (std::size_t i = 0; i < rows.size(); ++i) found.push_back(rows[i].back() / rows[i][i]);
    return found;
  }

  Expr effect_on(Expr value, const Exprs& responses) const {
    Expr sum = value.graph->constant(0);
    for (std::size_t i = 0; i < responses.size(); ++i)
      sum = sum + directions_[i].slope_of(value) * responses[i];
    return sum;
  }

 private:
  Model& model_;
  InputRanges& ranges_;
  std::string where_;
  std::vector<const Parameter*> parameters_;
  Exprs gaps_;
  std::vector<Direction> directions_;
};

// What a derivative holds fixed, and what it lets follow.
std::uint64_t definition_of_assignments(const Model& model, const InputRanges& ranges) {
  std::uint64_t print = 0;
  for (const Parameter& parameter : model.declaration().parameters) {
    if (parameter.completed && ranges.gives(parameter.column))
      print += definition_of(model, model.formulas.column(parameter.column));
  }
  for (const Assignment& assignment : model.formulas.assignments) {
    if (assignment.formula.graph != nullptr &&
        model.declaration().parameter_in(assignment.writes[0]) != nullptr)
      print += random_bits(definition_of(model, model.formulas.column(assignment.writes[0])),
                           definition_of(model, assignment.formula));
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

void add_directions(Model& model, InputRanges& ranges, const std::vector<Mention>& of,
                    const std::vector<Mention>& by) {
  if (by.empty()) return;
  const Declaration& declared = model.declaration();
  Formulas& formulas = model.formulas;
  Calibrated calibrated(model, ranges, by[0].where);
  for (const Mention& outcome : of) {
    if (calibrated.find(outcome.name) == nullptr) require_offered(model, ranges, outcome);
  }
  const std::vector<Assignment> plain = formulas.assignments;
  const std::uint64_t assignments = definition_of_assignments(model, ranges);
  formulas.directions = static_cast<int>(by.size());
  calibrated.add_directions(plain);
  for (int index = 0; index < std::ssize(by); ++index) {
    const auto& [name, where] = by[index];
    const Parameter& parameter = declared.parameter(name, where);
    if (calibrated.find(name) != nullptr)
      refuse(where,
             "there is no derivative by {}: it is calibrated. Make its target a parameter, and use that",
             name);
    require_movable(model, ranges, parameter, where);
    Direction direction(model, ranges, index);
    direction.follow(parameter, where, plain);
    const Exprs responses = calibrated.responses(direction);
    for (const Mention& outcome : of) {
      const Parameter* found = calibrated.find(outcome.name);
      const int column = found != nullptr ? found->column : declared.outcome(outcome.name, {}).index;
      const auto own = formulas.outcomes.find(column);
      const Expr value = own == formulas.outcomes.end() ? formulas.column(column) : own->second;
      // One that reads its own column is stored there only once that has been read.
      const Expr slope =
          found != nullptr ? formulas.column(direction.tangent(column)) : direction.slope_of(value);
      if (own != formulas.outcomes.end() || !responses.empty())
        formulas.outcomes[direction.tangent(column)] = slope + calibrated.effect_on(value, responses);
      formulas.derivatives.push_back({outcome.name, name, direction.tangent(column),
                                      random_bits(assignments, definition_of(model, value)),
                                      acts_through_jumps(model, plain, parameter.column, value)});
    }
  }
}

// A search has no gradient in such a parameter.
void mark_jumps(Model& model) {
  const auto mark = [&](Search& search) {
    Exprs results;
    if (search.objective >= 0) results.push_back(model.formulas.outcomes.at(search.objective));
    for (const Measure& own : search.measures) {
      // A path's formula only guards against NaN.
      results.push_back(own.is_path ? model.formulas.paths.at(own.value).operand(1)
                                    : model.formulas.outcomes.at(own.value));
    }
    for (Unknown& own : search.unknowns)
      own.jumps = !search.of_controls && std::ranges::any_of(results, [&](Expr result) {
        return acts_through_jumps(model, model.formulas.assignments, own.place, result);
      });
  };
  std::ranges::for_each(model.searches.own, mark);
  if (model.searches.common) mark(*model.searches.common);
}

}  // namespace episweep
