#include "spec/directions.hpp"

#include "spec/resolve_assignments.hpp"
#include "support/error.hpp"
#include "support/random.hpp"

namespace episweep {
namespace {

// A solver with no tangent gives the derivative of none of the model's outcomes and paths.
MissingTangents find_missing_tangents(const Study& study) {
  if (const auto& tangent = study.spec().solver.tangent) return tangent({study, study.ranges});
  MissingTangents missing{.paths = study.declaration().name +
                                   " offers no derivatives. The other built-in models and .mod files do"};
  for (const Output& outcome : study.declaration().outcomes) missing.columns[outcome.index] = missing.paths;
  return missing;
}

std::string why_missing(const MissingTangents& missing, int column) {
  return missing.columns.contains(column) ? missing.columns.at(column) : "";
}

class Direction {
 public:
  Direction(Study& study, int index) : study_(study), ranges_(study.ranges), index_(index) {}

  ColumnId tangent(int column) const { return study_.declaration().tangent(column, index_); }

  // `plain` are the assignments that there were before any direction.
  void follow(const Parameter& moved, const std::string& where, const std::vector<Assignment>& plain,
              const MissingTangents& missing) {
    ranges_.add_result(tangent(moved.column), where, InputRanges::Origin::model, false, {1, 1});
    for (const Assignment& assignment : plain) {
      const bool is_moved = std::any_of(assignment.reads.begin(), assignment.reads.end(),
                                        [&](int column) { return ranges_.gives(tangent(column)); });
      if (!is_moved || assignment.writes[0] == moved.column) continue;
      const Assignment slope =
          assignment.formula.graph != nullptr ? for_formula(assignment) : for_steady_state(assignment);
      if (slope.formula.graph != nullptr && slope.formula.is(0)) continue;
      resolve_assignment(study_, slope);
      study_.formulas.assignments.push_back(slope);
    }
    for (const Parameter& parameter : study_.declaration().parameters) {
      if (!ranges_.gives(tangent(parameter.column))) continue;
      std::string why = why_missing(missing, parameter.column);
      if (parameter.kind != Kind::number)
        why = parameter.kind == Kind::whole ? "it is a whole number" : "it is not a number";
      if (!why.empty())
        refuse(where, "there is no derivative by {}{}: {}", moved.name,
               &parameter == &moved ? "" : ", which moves " + parameter.name, why);
    }
  }

  Expr slope_after_solving(Symbol symbol) const {
    const Declaration& declared = study_.declaration();
    if (symbol.kind == symbol_kind::time) return {};
    if (symbol.kind == symbol_kind::path)
      return study_.formulas.path(declared.tangent_path(symbol.index, index_));
    const Parameter* parameter = declared.parameter_in(symbol.index);
    const bool is_solvers = parameter == nullptr || (parameter->completed && parameter->kind == Kind::number);
    return is_solvers ? study_.formulas.column(tangent(symbol.index)) : slope_before_solving(symbol);
  }

  // The solver reads the tangent of a policy's path as it reads the path.
  void follow_policy(int path, Expr formula) {
    study_.formulas.policies[study_.declaration().tangent_path(path, index_)] =
        differentiate(formula, [&](Symbol symbol) {
          return symbol.kind == symbol_kind::time ? Expr{} : slope_before_solving(symbol);
        });
  }

  Expr slope_of(Expr value) const {
    return differentiate(value, [&](Symbol symbol) { return slope_after_solving(symbol); });
  }

 private:
  Expr slope_before_solving(Symbol symbol) const {
    const ColumnId column = tangent(symbol.index);
    if (!ranges_.gives(column)) return {};
    return ranges_.varies(column) ? study_.formulas.column(column)
                                  : study_.formulas.graph->constant(ranges_.at(column).lowest);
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

  Study& study_;
  InputRanges& ranges_;
  int index_;
};

// A number that moves only in jumps has a derivative of 0, which would mislead.
bool moves_in_jumps(Expr formula) {
  // Each input has a slope of its own, or those of a difference would cancel.
  const auto slope_of = [&](Symbol symbol) {
    if (symbol.kind == symbol_kind::time) return Expr{};
    return formula.graph->symbol({symbol_kind::count + symbol.kind, symbol.index, symbol.shift}, true);
  };
  return differentiate(formula, slope_of).is(0);
}

// Returns nothing if the model's solver gives the output's derivative.
std::string why_not_offered(const Declaration& declared, const MissingTangents& missing, const Output& output,
                            bool is_path) {
  if (is_path) return missing.paths;
  const std::string why = why_missing(missing, output.index);
  return why.empty() && output.unit == declared.period ? "it is a date" : why;
}

void require_offered(const Study& study, const MissingTangents& missing, const Mention& of) {
  const Declaration& declared = study.declaration();
  const Output& outcome = declared.outcome(of.name, of.where);
  const auto formula = study.formulas.outcomes.find(outcome.index);
  const bool has_formula = formula != study.formulas.outcomes.end();
  if (has_formula && moves_in_jumps(formula->second))
    refuse(of.where, "there is no derivative of {}: it moves only in jumps, as a date or a count does",
           of.name);
  if (has_formula && study.objective() == &outcome) return;
  for (const Symbol& symbol :
       symbols_in(has_formula ? formula->second : study.formulas.column(outcome.index))) {
    const bool is_path = symbol.kind == symbol_kind::path;
    for (const Output& used : is_path ? declared.paths : declared.outcomes) {
      if (symbol.kind == symbol_kind::time || used.index != symbol.index) continue;
      const std::string why = why_not_offered(declared, missing, used, is_path);
      if (!why.empty())
        refuse(of.where, "there is no derivative of {}{}: {}", of.name,
               has_formula ? fmt::format(", which uses {}{}", is_path ? "path_" : "", used.name) : "", why);
    }
  }
}

// A parameter that the sweep does not give is moved from its default, as it would be if it were given.
void require_movable(const Study& study, const Parameter& parameter, const std::string& where) {
  if (study.ranges.gives(parameter.column) || parameter.kind != Kind::number) return;
  if (!parameter.completed && std::isnan(study.values_of(study.ranges, parameter.column).low))
    refuse(where, "there is no derivative by {}: it has no value in this sweep", parameter.name);
}

// A derivative sees nothing of what a parameter does through a comparison, such as t >= start.
bool acts_through_jumps(const Study& study, const JumpTest& solver_jumps,
                        const std::vector<Assignment>& assignments, int column, Expr outcome) {
  std::set<int> moved{column};
  const auto is_moved = [&](int other) { return moved.contains(other); };
  for (const Assignment& assignment : assignments) {
    if (assignment.writes[0] == column || std::ranges::none_of(assignment.reads, is_moved)) continue;
    if (jumps_with(assignment.steady ? assignment.steady->residuals : Exprs{assignment.formula},
                   [&](const Symbol& symbol) {
                     return symbol.kind == symbol_kind::unknown || is_moved(symbol.index);
                   }))
      return true;
    moved.insert(assignment.writes.begin(), assignment.writes.end());
  }
  return solver_jumps(moved) || jumps_with({&outcome, 1}, [&](const Symbol& symbol) {
           if (symbol.kind != symbol_kind::column) return symbol.kind == symbol_kind::path;
           return is_moved(symbol.index) || study.declaration().parameter_in(symbol.index) == nullptr;
         });
}

// The parameters that [calibrate] finds move so that its targets stay met. Each has a direction of its own,
// after the user's.
class Calibrated {
 public:
  Calibrated(Study& study, const MissingTangents& missing, std::string where)
      : study_(study), where_(std::move(where)) {
    if (study.searches.target_outcomes.empty()) return;
    for (const std::string& name : study.searches.target_outcomes)
      require_offered(study, missing, {name, where_});
    const Search& search = study.searches.per_scenario[0];
    for (const Unknown& unknown : search.unknowns)
      parameters_.push_back(study.declaration().parameter_in(unknown.place));
    for (const Measure& measure : search.measures) gaps_.push_back(study.formulas.outcomes.at(measure.gap));
  }

  const Parameter* find(const std::string& name) const {
    const auto found = std::ranges::find(parameters_, name, &Parameter::name);
    return found == parameters_.end() ? nullptr : *found;
  }

  void add_directions(const std::vector<Assignment>& plain, const MissingTangents& missing) {
    for (const Parameter* parameter : parameters_)
      directions_.emplace_back(study_, study_.formulas.directions++)
          .follow(*parameter, where_, plain, missing);
  }

  // Returns dc/dp, where c are the calibrated parameters and p is the one that moves. The gaps g to the
  // targets stay 0, so (dg/dc) (dc/dp) = -dg/dp. Gauss-Jordan elimination solves this, with each scenario's
  // own pivots.
  Exprs responses(const Direction& moved) const {
    Graph& graph = *study_.formulas.graph;
    std::vector<Exprs> rows;
    for (const Expr gap : gaps_) {
      Exprs& row = rows.emplace_back();
      for (const Direction& direction : directions_) row.push_back(direction.slope_of(gap));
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
  Study& study_;
  std::string where_;
  std::vector<const Parameter*> parameters_;
  Exprs gaps_;
  std::vector<Direction> directions_;
};

// Returns a fingerprint of what a derivative holds fixed, and of what it lets follow.
std::uint64_t definition_of_assignments(const Study& study) {
  std::uint64_t print = 0;
  for (const Parameter& parameter : study.declaration().parameters) {
    if (parameter.completed && study.ranges.gives(parameter.column))
      print += definition_of(study, study.formulas.column(parameter.column));
  }
  for (const Assignment& assignment : study.formulas.assignments) {
    if (assignment.formula.graph != nullptr &&
        study.declaration().parameter_in(assignment.writes[0]) != nullptr)
      print += random_bits(definition_of(study, study.formulas.column(assignment.writes[0])),
                           definition_of(study, assignment.formula));
  }
  return print;
}

}  // namespace

std::uint64_t definition_of(const Study& study, Expr formula) {
  return fingerprint(formula, [&](Symbol symbol) {
    const Declaration& declared = study.declaration();
    std::string name = std::to_string(symbol.kind);
    if (const Parameter* parameter = declared.parameter_in(symbol.index);
        parameter != nullptr && symbol.kind == symbol_kind::column) {
      name += parameter->name;
      // A comparison with a label holds only its place in this list.
      if (parameter->is_label()) name += join(study.labels(*parameter));
    }
    for (const Output& output : symbol.kind == symbol_kind::path ? declared.paths : declared.outcomes) {
      if (symbol.kind != symbol_kind::time && output.index == symbol.index) name += output.name;
    }
    std::uint64_t key = 0;
    for (const char letter : name) key = mix_bits(key + static_cast<unsigned char>(letter));
    return key;
  });
}

void add_directions(Study& study, const std::vector<Mention>& of, const std::vector<Mention>& by,
                    const JumpTest& solver_jumps) {
  if (by.empty()) return;
  const Declaration& declared = study.declaration();
  Formulas& formulas = study.formulas;
  const MissingTangents missing = find_missing_tangents(study);
  Calibrated calibrated(study, missing, by[0].where);
  for (const Mention& outcome : of) {
    if (calibrated.find(outcome.name) == nullptr) require_offered(study, missing, outcome);
  }
  const std::vector<Assignment> plain = formulas.assignments;
  const std::uint64_t assignments = definition_of_assignments(study);
  formulas.directions = static_cast<int>(by.size());
  calibrated.add_directions(plain, missing);
  for (int index = 0; index < std::ssize(by); ++index) {
    const auto& [name, where] = by[index];
    const Parameter& parameter = declared.parameter(name, where);
    if (calibrated.find(name) != nullptr)
      refuse(where,
             "there is no derivative by {}: it is calibrated. Make its target a parameter, and use that",
             name);
    require_movable(study, parameter, where);
    Direction direction(study, index);
    direction.follow(parameter, where, plain, missing);
    const Exprs responses = calibrated.responses(direction);
    for (const Mention& outcome : of) {
      const Parameter* found = calibrated.find(outcome.name);
      const int column = found != nullptr ? found->column : declared.outcome(outcome.name, {}).index;
      const auto formula = formulas.outcomes.find(column);
      const Expr value = formula == formulas.outcomes.end() ? formulas.column(column) : formula->second;
      // A formula that reads its own column is stored there only once that has been read.
      const Expr slope =
          found != nullptr ? formulas.column(direction.tangent(column)) : direction.slope_of(value);
      if (formula != formulas.outcomes.end() || !responses.empty())
        formulas.outcomes[direction.tangent(column)] = slope + calibrated.effect_on(value, responses);
      // The envelope theorem does not hold at a kink.
      if (study.searches.on_kink >= 0)
        formulas.outcomes[direction.tangent(column)] =
            select(formulas.column(study.searches.on_kink), formulas.graph->constant(not_a_number), slope);
      formulas.derivatives.push_back(
          {outcome.name, name, direction.tangent(column),
           random_bits(assignments, definition_of(study, value)),
           acts_through_jumps(study, solver_jumps, plain, parameter.column, value)});
    }
  }
  const std::map<int, Expr> policies = formulas.policies;
  for (const auto& [path, formula] : policies) {
    for (int index = 0; index < formulas.directions; ++index)
      Direction(study, index).follow_policy(path, formula);
  }
}

void mark_jumps(Study& study, const JumpTest& solver_jumps) {
  const auto mark = [&](Search& search) {
    Exprs results;
    if (search.objective >= 0) results.push_back(study.formulas.outcomes.at(search.objective));
    for (const Measure& measure : search.measures) {
      // A path's formula only guards against NaN.
      results.push_back(measure.is_path ? study.formulas.paths.at(measure.gap).operand(1)
                                        : study.formulas.outcomes.at(measure.gap));
    }
    for (Unknown& unknown : search.unknowns)
      unknown.jumps = !search.of_controls && std::ranges::any_of(results, [&](Expr result) {
        return acts_through_jumps(study, solver_jumps, study.formulas.assignments, unknown.place, result);
      });
  };
  std::ranges::for_each(study.searches.per_scenario, mark);
  std::ranges::for_each(study.searches.common, mark);
}

}  // namespace episweep
