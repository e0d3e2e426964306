#include "equations/user_model.hpp"

#include "dynare/step_values.hpp"
#include "dynare/written_doubts.hpp"
#include "emit/user_solver.hpp"
#include "equations/declaration.hpp"
#include "equations/moved_ends.hpp"
#include "expression/missing.hpp"
#include "spec/cached_roots.hpp"
#include "spec/cube_attributes.hpp"
#include "support/digest.hpp"
#include "support/error.hpp"

namespace episweep::codegen {
namespace {

namespace column = kernels::perfect_foresight::column;
namespace reason = kernels::perfect_foresight::reason;

// Returns how many variables the file declares, without those that the reader added.
int count_declared(const dynare::ModFile& file) {
  return static_cast<int>(file.equations.size()) - file.helpers;
}

// Makes one study's system of equations from a file, and then the solver of that system.
class SolverGenerator {
 public:
  explicit SolverGenerator(Study& study) : study_(study) {}

  void replace_exogenous(const PolicyFormula& policy) {
    const auto& [name, formula, learnt_in, where] = policy;
    if (std::ranges::any_of(parts_of(formula), [](Expr part) { return is_reduction(part.node().op); }))
      refuse(
          where,
          "an exogenous path is a formula of t, parameters and the model's variables, with no sum or other "
          "function of a whole path");
    const int index = require_exogenous(file_, name, where);
    const std::vector<Symbol> symbols = symbols_in(formula);
    if (std::ranges::count(symbols, Symbol{symbol_kind::path, declaration().path(name, where).index}) > 0)
      refuse(where, "{0} follows from itself. For its value in the period before, write {0}(-1)", name);
    (std::ranges::count(symbols, symbol_kind::path, &Symbol::kind) > 0 ? rules_ : exogenous_)[index] =
        formula;
    if (learnt_in.graph != nullptr && !learnt_in.is(1)) learnt_in_[index] = learnt_in;
  }

  // The solver's inputs come last, since they must be the last columns.
  void add_assignments() {
    if (!file_.questions.empty()) throw InputError(join(file_.questions, "\n"));
    result_columns_.assign(file_.result_count, -1);
    for (std::size_t index = 0; index < file_.parameters.size(); ++index) {
      if (file_.parameters[index].result >= 0)
        result_columns_[file_.parameters[index].result] = parameter_at(index).column;
    }
    for (const dynare::Step& step : file_.steps) add_step(step);
    Additions additions{[this](Expr in_file) { return to_formula(in_file); },
                        order_exogenous(file_, options_.controls),
                        static_cast<int>(options_.controls.size()),
                        exogenous_,
                        learnt_in_,
                        rules_};
    additions.problem = study_.searches.control_problem;
    if (additions.problem) planner_ = add_form(additions);
    additions.problem.reset();
    solver_ = add_form(additions);
    file_assignments_ = formulas_.assignments;
    std::erase_if(file_assignments_, [](const Assignment& assignment) {
      return assignment.origin != InputRanges::Origin::model;
    });
    give_ends_of_paths();
  }

  void generate() {
    const Interval horizon = study_.values_of(ranges_, column::horizon);
    if (std::isnan(horizon.low))
      refuse(read_.written.name,
             "the file gives no periods. Add perfect_foresight_setup(periods = 200); or give horizon under "
             "[parameters]");
    if (!file_.horizon_question.empty() && (horizon.low != file_.periods || horizon.high != file_.periods))
      refuse(read_.written.name, "{}", file_.horizon_question);
    usual_ = find_usual_scenario();
    require_clear_assignments();
    require_ends_at_rest();
    if (planner_)
      study_.searches.planner = {UserSolver::for_system(tuned(*planner_).pack()), planner_->input_columns};
    System& system = tuned(solver_);
    system.sizes.differentiates = formulas_.directions > 0 ? 1 : 0;
    system.sizes.carried = system.sizes.news > 0 ? formulas_.directions : 0;
    // A planner picks one path, whatever the roots would be if the controls stood still.
    system.sizes.tests_roots = options_.allows_indeterminate || !options_.controls.empty() ? 0 : 1;
    if (file_.planner_discount) name_saddle_points(system);
    const std::shared_ptr<const UserSolver> solver = UserSolver::for_system(system.pack());
    study_.use_solver(solver, solver->anchor());
    for (const Parameter& parameter : declaration().parameters) {
      const bool has_none = parameter.derived == "none" || parameter.is_users;
      study_.usual_values[0][parameter.column] = has_none ? not_a_number : usual_[parameter.column];
    }
    describe(study_.attributes);
    Names& notes = study_.notes;
    notes.insert(notes.end(), file_.warnings.begin(), file_.warnings.end());
    if (!solver->has_stages())
      notes.push_back(
          declaration().name +
          " has an equation with no variable of its own period. So it is solved on the CPU without "
          "SIMD, which is far slower");
    for (std::size_t index = 0; index < file_.parameters.size(); ++index) note_if_unused(index, notes);
    note_on_late_shocks(horizon.low, notes);
  }

  bool solver_jumps_with(const std::set<int>& moved) const {
    const System& system = solver_.canonical.system;
    const auto follows = [&](const Symbol& symbol) {
      return symbol.kind == cell::input ? moved.contains(solver_.input_columns[symbol.index])
                                        : symbol.kind != cell::time && symbol.kind != cell::now;
    };
    return jumps_with(system.residuals, follows) || jumps_with(system.exogenous, follows);
  }

 private:
  struct Form {
    CanonicalForm canonical;
    std::vector<int> input_columns;
  };

  const Declaration& declaration() const { return study_.declaration(); }

  // A cube that was begun without the reason saddle_point cannot gain it, and gets the nearest that it has.
  void name_saddle_points(System& system) {
    const Names names = declaration().reason_names();
    const auto own = std::ranges::find(names, "saddle_point");
    system.sizes.ramsey.reason =
        own == names.end() ? reason::no_optimum : static_cast<int>(own - names.begin());
    if (system.sizes.ramsey.choices == 0)
      study_.notes.push_back(
          declaration().name +
          " is too large for the test of its planner's optimum, so a saddle point would count as solved");
  }

  std::string digest() const {
    std::string all = dynare::without_written_doubts(read_.expanded);
    for (const auto& [index, formula] : exogenous_)
      all += fmt::format("\n{} {}", index, definition_of(study_, formula));
    for (const auto& [index, rule] : rules_) {
      all += fmt::format("\n{} follows {}", index, definition_of(study_, rule));
      for (const Symbol& symbol : symbols_in(rule)) all += fmt::format(" {}", symbol.shift);
    }
    for (const auto& [index, period] : learnt_in_)
      all += fmt::format("\n{} learnt in {}", index, definition_of(study_, period));
    for (const Control& control : options_.controls) {
      all += fmt::format("\n{} {} {} {} {}", control.name, control.bounds.low, control.bounds.high,
                         options_.minimises,
                         definition_of(study_, without_tests_for_missing(stated_objective())));
      if (!control.is_always_free())
        all += fmt::format(" {} {} {}", control.periods.low, control.periods.high, control.every);
    }
    if (options_.reading.dynare_version.value_or(6) <= 5) all += "\ndynare 5";
    if (options_.reading.simulation) all += fmt::format("\nsimulation {}", *options_.reading.simulation);
    for (const std::string& reading : std::set(file_.readings.begin(), file_.readings.end()))
      all += "\n" + reading;
    if (options_.allows_indeterminate) all += "\nindeterminate";
    all += read_.companions_digest;
    return digest_of(all);
  }

  void describe(Attributes& attributes) const {
    attribute::model_text.set(attributes, read_.written.text);
    if (trim(read_.expanded) != trim(read_.written.text))
      attribute::model_expanded.set(attributes, read_.expanded);
    attribute::model_digest.set(attributes, digest());
    std::map<int, Expr> policies = exogenous_;
    policies.insert(rules_.begin(), rules_.end());
    // Where the file's own path is not 0, a formula that is 0 is a policy too.
    Names with_own_path;
    const System& system = solver_.canonical.system;
    const std::vector<int> order = order_exogenous(file_, options_.controls);
    for (std::size_t cell = 0; cell < system.usual.exogenous.size(); ++cell) {
      const std::size_t place = cell % system.exogenous.size();
      if (place >= order.size() || !policies.contains(order[place]) || system.usual.exogenous[cell] == 0)
        continue;
      const std::string& name = file_.declared[dynare::kind::exogenous][order[place]].name;
      if (!contains(with_own_path, name)) with_own_path.push_back(name);
    }
    if (!with_own_path.empty()) attribute::exogenous_with_own_path.set(attributes, with_own_path);
    Names variables;
    for (const Output& path : std::span(declaration().paths).first(system.sizes.declared))
      variables.push_back(path.name);
    attribute::model_variables.set(attributes, variables);
    Names equations;
    for (const dynare::Equation& equation : file_.equations)
      equations.push_back(equation.describe(equations.size()) +
                          (equation.has_bound ? ", whose sides matter, since it has an mcp tag" : ""));
    for (const auto& [index, rule] : rules_)
      equations.push_back("the rule for " + file_.declared[dynare::kind::exogenous][index].name);
    equations.resize(system.sizes.variables, "an equation that stands for a longer lead or lag");
    attribute::model_equations.set(attributes, equations);
  }

  const Parameter& parameter_at(std::size_t index) const { return declaration().parameters[1 + index]; }
  Expr stated_objective() const {
    return formulas_.outcomes.at(declaration().outcome(options_.objective, {}).index);
  }

  // Translates from the file's graph to the study's. The file's own scenario has no rules, and so leaves
  // their
  // variables at their guesses.
  Exprs to_formulas(const Exprs& in_file, bool with_rules = true) const {
    return substitute(in_file, *formulas_.graph, [&](Symbol symbol) {
      if (symbol.kind == dynare::kind::rule) {
        const std::array<Exprs, 2>& point = file_.rule_points[symbol.shift];
        return with_rules ? after_horizon(symbol.index, point)
                          : to_formula(point[dynare::kind::exogenous][symbol.index]);
      }
      if (symbol.kind == dynare::kind::unknown)
        return formulas_.graph->symbol({symbol_kind::unknown, symbol.index}, true);
      if (symbol.kind == dynare::kind::now) return last_news(formulas_);
      return formulas_.column(symbol.kind == dynare::kind::parameter ? parameter_at(symbol.index).column
                                                                     : result_columns_[symbol.index]);
    });
  }
  Expr to_formula(Expr in_file) const { return to_formulas({in_file})[0]; }

  // Returns the sweep's formula for an exogenous variable in the period after the last, at this steady state.
  Expr after_horizon(int exogenous, const std::array<Exprs, 2>& point = {}) const {
    const Expr path = (rules_.contains(exogenous) ? rules_ : exogenous_).at(exogenous);
    const int declared = count_declared(file_);
    return substitute(path, *formulas_.graph, [&](Symbol symbol) -> Expr {
      if (symbol.kind == symbol_kind::time)
        return formulas_.column(column::horizon) + formulas_.graph->constant(1);
      if (symbol.kind != symbol_kind::path) return {};
      if (symbol.index < declared) return to_formula(point[dynare::kind::endogenous].at(symbol.index));
      return to_formula(point[dynare::kind::exogenous].at(
          order_exogenous(file_, options_.controls).at(symbol.index - declared)));
    });
  }

  // The sweep's formulas take the place of the file's values, which its own scenario keeps.
  void give_ends_of_paths() {
    const auto writer_of = [&](std::vector<Assignment>& all, int result) -> Assignment& {
      return *std::ranges::find_if(
          all, [&](const Assignment& assignment) { return assignment.writes[0] == result_columns_[result]; });
    };
    const auto give = [&](int result, Expr formula) {
      Assignment& assignment = writer_of(formulas_.assignments, result);
      assignment =
          Assignment::from_formula(assignment.writes[0], formula, assignment.where, assignment.origin);
      // Most policies end before the horizon in every scenario, and then one steady state serves them all.
      assignment.may_be_fixed = true;
    };
    for (const auto& [exogenous, result] : file_.path_ends) give(result, after_horizon(exogenous));
    for (const auto& [exogenous, result] : file_.path_news) {
      if (learnt_in_.contains(exogenous)) give(result, learnt_in_.at(exogenous));
    }
    for (const dynare::Step& step : file_.steps) {
      if (file_.rule_points.empty() || !step.has_unknowns()) continue;
      Assignment& in_file = writer_of(file_assignments_, step.first_result);
      in_file = dynare::root_assignment(
          step, [&](const Exprs& written) { return to_formulas(written, false); }, in_file.steady->guesses,
          in_file.writes);
    }
  }

  void require_clear_assignments() const {
    for (std::size_t index = 0; index < file_.parameters.size(); ++index) {
      const Parameter& parameter = parameter_at(index);
      const std::string& question = file_.parameters[index].question;
      if (question.empty()) continue;
      if (ranges_.is_from_sweep(parameter.column)) refuse(ranges_.at(parameter.column).where, "{}", question);
      if (std::ranges::count(formulas_.derivatives, parameter.name, &Derivative::by) > 0)
        refuse("a derivative by " + parameter.name, "{}", question);
    }
  }

  void require_ends_at_rest() const {
    std::map<int, Expr> paths;
    for (const auto& [exogenous, result] : file_.path_ends)
      paths[result_columns_[result]] = exogenous_.at(exogenous);
    refuse_moved_ends(
        {file_, study_, usual_, [&](const Exprs& written) { return to_formulas(written); }, paths});
  }

  Assignment& add_formula(int column, Expr formula, const std::string& where) {
    return formulas_.assignments.emplace_back(
        Assignment::from_formula(column, formula, where, InputRanges::Origin::model));
  }

  void add_step(const dynare::Step& step) {
    std::vector<int> results;
    for (std::size_t i = 0; i < std::max<std::size_t>(step.guesses.size(), 1); ++i) {
      int& column = result_columns_[step.first_result + i];
      results.push_back(column = column < 0 ? study_.add_column() : column);
    }
    if (!step.has_unknowns()) {
      Assignment& assignment = add_formula(results[0], to_formula(step.formulas[0]), step.where);
      if (step.type == dynare::Step::Type::check)
        assignment.check = {Range::between(1, 1), step.reason, step.complaint};
      return;
    }
    std::vector<int> guesses;
    for (const Expr guess : to_formulas(step.guesses))
      add_formula(guesses.emplace_back(study_.add_column()), guess, step.where);
    formulas_.assignments.push_back(dynare::root_assignment(
        step, [&](const Exprs& written) { return to_formulas(written); }, guesses, results));
  }

  // Fills in what follows from the file's assignments, but for the columns that are `held`. Returns true if
  // every check holds, apart from those that depend on a name of the sweep's own.
  bool follow_assignments(std::vector<double>& values, const std::set<int>& held) const {
    std::set<int> lacking;
    for (const Parameter& parameter : declaration().parameters) {
      if (parameter.is_users) lacking.insert(parameter.column);
    }
    bool is_valid = true;
    for (const Assignment& assignment : file_assignments_) {
      if (held.contains(assignment.writes[0])) continue;
      const bool lacks =
          std::ranges::any_of(assignment.reads, [&](int column) { return lacking.contains(column); });
      const std::vector<double> found =
          evaluate_cached(assignment, [&](int column) { return values[column]; });
      for (std::size_t i = 0; i < found.size(); ++i) {
        values[assignment.writes[i]] = lacks ? not_a_number : found[i];
        if (lacks) lacking.insert(assignment.writes[i]);
        is_valid = is_valid && (lacks || !assignment.check || assignment.check->range.holds(found[i]));
      }
    }
    return is_valid;
  }

  // Returns the file's own values, by column. No value of the sweep's may count, or a scenario's digits would
  // depend on the others. So what the file leaves open gets the first of some plain numbers that makes the
  // scenario valid; and if none does, so does all that the sweep gives.
  std::vector<double> find_usual_scenario() const {
    constexpr int open_horizon = 100;
    std::vector<double> in_file = study_.defaults()[0];
    in_file[column::horizon] = file_.periods.value_or(open_horizon);
    std::set<int> open;
    std::set<int> given;
    for (const Parameter& parameter : declaration().parameters) {
      if (parameter.is_users || parameter.column == column::horizon) continue;
      if (parameter.derived == "none") open.insert(parameter.column);
      if (ranges_.is_from_sweep(parameter.column)) given.insert(parameter.column);
    }
    for (const std::set<int>& held : {open, given}) {
      for (const double stand_in : {0.5, 0.1, 0.9, 2.0}) {
        std::vector<double> values = in_file;
        for (const int column : held) values[column] = stand_in;
        if (follow_assignments(values, held)) return values;
        if (held.empty()) break;
      }
    }
    follow_assignments(in_file, {});
    return in_file;
  }

  // Returns the parameters that differ from the file's own, by column: those of [start], or else of its
  // earlier solves.
  std::vector<std::map<int, double>> easier_parameters() const {
    std::vector<std::map<int, double>> all(options_.start.empty() ? file_.earlier_parameters.size() : 1);
    for (const auto& [name, value, where] : options_.start) {
      const Parameter& parameter = declaration().parameter(name, where);
      if (parameter.is_users || parameter.column == column::horizon)
        refuse(where, "[start] is for the file's own parameters, and {} is none", name);
      all[0][parameter.column] = value;
    }
    for (std::size_t solve = 0; options_.start.empty() && solve < all.size(); ++solve) {
      for (std::size_t index = 0; index < file_.parameters.size(); ++index) {
        if (const double value = file_.earlier_parameters[solve][index]; !std::isnan(value))
          all[solve][parameter_at(index).column] = value;
      }
    }
    return all;
  }

  // Returns the values with these changes, and with all that follows from them.
  std::vector<double> changed(std::vector<double> values, const std::map<int, double>& changes) const {
    std::set<int> moved;
    for (const auto& [column, value] : changes) values[*moved.insert(column).first] = value;
    for (const Assignment& assignment : file_assignments_) {
      if (changes.contains(assignment.writes[0]) ||
          std::ranges::none_of(assignment.reads, [&](int column) { return moved.contains(column); }))
        continue;
      const std::vector<double> found =
          evaluate_cached(assignment, [&](int column) { return values[column]; });
      for (std::size_t i = 0; i < found.size(); ++i)
        values[*moved.insert(assignment.writes[i]).first] = found[i];
    }
    return values;
  }

  Form add_form(const Additions& additions) {
    Form form{make_canonical(file_, formulas_, additions), {}};
    for (const auto& [formula, meaning] : form.canonical.inputs) {
      form.input_columns.push_back(study_.add_column());
      add_formula(form.input_columns.back(), formula, read_.written.name).check = {
          Range::between(-infinity, infinity), reason::undefined_value,
          (meaning.empty() ? "a part of the model" : meaning) + " is not a number with these parameters"};
    }
    return form;
  }

  // Gives the form's system the file's own scenario, and the ways to it.
  System& tuned(Form& form) const {
    const auto conditions_for = [&](const std::vector<double>& values) {
      std::vector<double> inputs;
      for (const int column : form.input_columns) inputs.push_back(values[column]);
      return conditions_of(form.canonical, inputs, values);
    };
    System& system = form.canonical.system;
    system.usual_periods = static_cast<int>(usual_[column::horizon]);
    system.usual = conditions_for(usual_);
    for (const std::map<int, double>& changes : easier_parameters())
      system.easier.push_back(conditions_for(changed(usual_, changes)));
    system.starts_from_easier = !options_.start.empty();
    system.guess = file_.guess;
    system.name = declaration().name + (system.sizes.plans() ? "'s search" : "");
    return system;
  }

  void note_if_unused(std::size_t index, Names& notes) const {
    const Parameter& parameter = parameter_at(index);
    if (ranges_.is_from_sweep(parameter.column) && !file_.parameters[index].is_used &&
        !is_read_by_sweep(parameter.column))
      notes.push_back(fmt::format("{}: {} has no effect, since nothing in the model uses it",
                                  ranges_.at(parameter.column).where, parameter.name));
  }

  void note_on_late_shocks(double horizon, Names& notes) const {
    const std::vector<dynare::Boundary>& boundaries = file_.boundaries[dynare::kind::exogenous];
    for (int index = 0; index < std::ssize(boundaries); ++index) {
      std::vector<dynare::Shock> shocks = boundaries[index].shocks;
      std::erase_if(shocks,
                    [](const dynare::Shock& shock) { return shock.last >= dynare::Shock::to_horizon; });
      const auto last = std::ranges::max_element(shocks, {}, &dynare::Shock::last);
      if (exogenous_.contains(index) || last == shocks.end() || last->last <= horizon) continue;
      notes.push_back(
          fmt::format("{}: the shocks on {} go on to period {}, past the horizon of {}. Those count only "
                      "where an equation has a lead of {}",
                      last->where, file_.declared[dynare::kind::exogenous][index].name, last->last, horizon,
                      file_.declared[dynare::kind::exogenous][index].name));
    }
  }

  bool is_read_by_sweep(int column) const {
    const auto reads = [column](const Assignment& assignment) {
      return std::ranges::count(assignment.reads, column) > 0;
    };
    const auto uses = [column](const auto& outcome) {
      return std::ranges::count(symbols_in(outcome.second), Symbol{symbol_kind::column, column}) > 0;
    };
    return std::ranges::any_of(formulas_.assignments, reads) || std::ranges::any_of(formulas_.outcomes, uses);
  }

  Study& study_;
  Formulas& formulas_ = study_.formulas;
  const InputRanges& ranges_ = study_.ranges;
  const ModelFile& read_ = *study_.spec().equations;
  const dynare::ModFile& file_ = read_.parsed;
  const ModelOptions& options_ = read_.options;
  // These three have the sweep's formulas, by exogenous variable. A rule is one that reads the model's
  // variables.
  std::map<int, Expr> exogenous_;
  std::map<int, Expr> rules_;
  std::map<int, Expr> learnt_in_;
  std::vector<int> result_columns_;  // by the result of one of the file's steps
  Form solver_;
  std::optional<Form> planner_;  // of the solver that chooses the controls
  // The rest is of the file's own scenario, on which the solver is tuned.
  std::vector<Assignment> file_assignments_;
  std::vector<double> usual_;  // by column
};

Workload plan_generated_solver(const SolveRequest& request) {
  const ModelFile& file = *request.study.spec().equations;
  const auto& solver = static_cast<const UserSolver&>(*request.study.declaration().solvers.generated);
  Workload load{request.longest_periods(), solver.effort(request.longest_periods())};
  // A planner's last controls always depend on the horizon, so there the solver's own suspicion stands.
  if (file.options.controls.empty())
    load.lengthening = {
        1, kernels::perfect_foresight::doubt::ends_far_from_terminal, column::first_outcome,
        column::first_outcome + kernels::perfect_foresight::summary_count * count_declared(file.parsed)};
  return load;
}

MissingTangents tangents_of_generated_solver(const SolveRequest& request) {
  if (request.study.spec().equations->options.controls.empty()) return {};
  MissingTangents missing{
      .paths = "under [optimise], where the controls' own response is not found, only objective has one"};
  for (const Output& outcome : request.study.declaration().outcomes)
    missing.columns[outcome.index] = missing.paths;
  return missing;
}

// Each declared variable has three outcomes in a row: its last, its lowest and its highest value.
Expr write_summary_of_path(const Formulas& formulas, int outcome, int declared) {
  constexpr std::array summaries{Op::last, Op::lowest, Op::highest};
  const auto [variable, summary] =
      std::div(outcome - column::first_outcome, static_cast<int>(summaries.size()));
  if (outcome < column::first_outcome || variable >= declared) return {};
  return formulas.graph->make(summaries.at(summary), formulas.path(variable));
}

}  // namespace

PendingSolver add_equations(Study& study, const std::vector<PolicyFormula>& policies) {
  const auto generator = std::make_shared<SolverGenerator>(study);
  for (const PolicyFormula& policy : policies) generator->replace_exogenous(policy);
  generator->add_assignments();
  return {[generator](const std::set<int>& moved) { return generator->solver_jumps_with(moved); },
          [generator] { generator->generate(); }};
}

std::shared_ptr<const ModelSpec> read_user_model(const dynare::NamedText& file, const ModelOptions& options,
                                                 dynare::Companions& companions) {
  Names warnings;
  Source expanded = dynare::expand_macros(file, options.macros, companions, warnings);
  std::string text = expanded.text;
  std::vector<WrittenDoubt> doubts = dynare::read_written_doubts(expanded);
  dynare::ReadOptions reading = options.reading;
  reading.stem = Path(file.name).stem().string();
  dynare::ModFile parsed = dynare::read_for_horizon(expanded, reading, companions);
  parsed.warnings.insert(parsed.warnings.begin(), warnings.begin(), warnings.end());
  ModelSpec model{declare_model(parsed, file, options),
                  {plan_generated_solver, tangents_of_generated_solver}};
  model.declaration.written_doubts = std::move(doubts);
  model.outcome_formula = [declared = count_declared(parsed)](const Formulas& formulas, int outcome) {
    return write_summary_of_path(formulas, outcome, declared);
  };
  model.equations = std::make_shared<const ModelFile>(
      ModelFile{file, std::move(text), std::move(parsed), options, companions.digest()});
  return std::make_shared<const ModelSpec>(std::move(model));
}

}  // namespace episweep::codegen
