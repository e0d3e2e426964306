#include "equations/user_model.hpp"

#include "dynare/step_values.hpp"
#include "dynare/written_doubts.hpp"
#include "emit/user_solver.hpp"
#include "equations/declaration.hpp"
#include "equations/moved_ends.hpp"
#include "expression/missing.hpp"
#include "expression/path_weights.hpp"
#include "spec/directions.hpp"
#include "spec/resolve_assignments.hpp"
#include "spec/step_writer.hpp"
#include "support/digest.hpp"
#include "support/error.hpp"

namespace episweep::codegen {
namespace {

namespace column = kernels::perfect_foresight::column;
namespace reason = kernels::perfect_foresight::reason;

// What all sweeps of one file share.
struct ReadFile {
  dynare::NamedText written;
  std::string expanded;
  dynare::ModFile parsed;
  ModelOptions options;
  std::string companions_digest;
};

class UserModel final : public Model {
 public:
  UserModel(const Declaration& declared, std::shared_ptr<const ReadFile> read)
      : Model(declared), read_(std::move(read)), file_(read_->parsed), options_(read_->options) {}

  void replace_exogenous(const std::string& name, Expr formula, Expr learnt_in,
                         const std::string& where) override {
    for (const Control& control : options_.controls) {
      if (control.name == name)
        refuse(where, "{} is chosen by [optimise], at {}. Remove one of the two", name, control.where);
    }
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
    if (learnt_in.graph != nullptr && !learnt_in.is(1))
      learnt_in_[require_exogenous(file_, name, where)] = learnt_in;
  }

  // The file's assignments, its steady states, and then the solver's inputs, which must be the last columns.
  void add_assignments() override {
    if (!file_.questions.empty()) throw InputError(join(file_.questions, "\n"));
    result_columns_.assign(file_.result_count, -1);
    for (std::size_t index = 0; index < file_.parameters.size(); ++index) {
      if (file_.parameters[index].result >= 0)
        result_columns_[file_.parameters[index].result] = parameter_at(index).column;
    }
    for (const dynare::Step& step : file_.steps) add_step(step);
    std::optional<Expr> objective = weighted_;
    if (this->objective() != nullptr)
      objective = substitute(
          options_.minimises ? -own_objective() : own_objective(), *formulas.graph, [&](Symbol symbol) {
            return symbol.kind == symbol_kind::column ? outcome_of_paths(symbol.index) : Expr{};
          });
    CanonicalForm form =
        make_canonical(file_, formulas,
                       {[this](Expr own) { return to_formula(own); },
                        order_exogenous(file_, options_.controls), options_.controls, exogenous_, learnt_in_,
                        objective, options_.objective_where, rules_, weight_paths_});
    for (const auto& [formula, meaning] : form.inputs) {
      input_columns_.push_back(add_column());
      add_formula(input_columns_.back(), formula, read_->written.name).check = {
          Range::between(-infinity, infinity), reason::undefined_value,
          (meaning.empty() ? "a part of the model" : meaning) + " is not a number with these parameters"};
    }
    system_ = std::move(form.system);
    own_exogenous_ = form.own_exogenous;
    own_inputs_ = form.own_inputs;
    own_assignments_ = formulas.assignments;
    std::erase_if(own_assignments_, [](const Assignment& assignment) {
      return assignment.origin != InputRanges::Origin::model;
    });
    give_ends_of_paths();
  }

  void make_solver(const InputRanges& ranges) override {
    if (std::isnan(values_of(*this, ranges, column::horizon).low))
      refuse(read_->written.name,
             "the file gives no periods. Add perfect_foresight_setup(periods = 200); or give horizon under "
             "[parameters]");
    if (const auto horizon = values_of(*this, ranges, column::horizon);
        !file_.horizon_question.empty() && (horizon.low != file_.periods || horizon.high != file_.periods))
      refuse(read_->written.name, "{}", file_.horizon_question);
    usual_ = find_usual_scenario(ranges);
    require_clear_assignments(ranges);
    require_ends_at_rest(ranges);
    system_.usual_periods = static_cast<int>(usual_[column::horizon]);
    system_.usual = conditions_for(usual_);
    for (const std::map<int, double>& changes : easier_parameters())
      system_.easier.push_back(conditions_for(changed(usual_, changes)));
    system_.starts_from_easier = !options_.start.empty();
    system_.guess = file_.guess;
    system_.name = declaration().name;
    system_.sizes.differentiates = formulas.directions > 0 ? 1 : 0;
    system_.sizes.carried = system_.sizes.news > 0 ? formulas.directions : 0;
    // A planner picks one path, whatever the roots would be if the controls stood still.
    system_.sizes.tests_roots = options_.allows_indeterminate || !options_.controls.empty() ? 0 : 1;
    solver_ = UserSolver::for_system(system_.pack());
    use_solvers({.generated = solver_});
    use_series(solver_->anchor());
  }

  Workload plan(const InputRanges& ranges, bool /*single_precision*/) const override {
    Workload load{longest_periods(ranges)};
    load.effort = solver_->effort(load.longest_periods);
    load.notes = file_.warnings;
    // A planner's last controls always depend on the horizon, so there the solver's own suspicion stands.
    if (options_.controls.empty())
      load.lengthening = {
          1, kernels::perfect_foresight::doubt::ends_far_from_terminal, column::first_outcome,
          column::first_outcome + kernels::perfect_foresight::summary_count * system_.sizes.declared};
    if (!solver_->has_stages())
      load.notes.push_back(
          declaration().name +
          " has an equation with no variable of its own period. So it is solved on the CPU without "
          "SIMD, which is far slower");
    for (std::size_t index = 0; index < file_.parameters.size(); ++index)
      note_on_parameter(index, ranges, load.notes);
    note_on_late_shocks(values_of(*this, ranges, column::horizon).low, load.notes);
    return load;
  }

  double usual_value(const Parameter& parameter, int /*region*/) const override {
    return parameter.derived == "none" || parameter.is_users ? not_a_number : usual_[parameter.column];
  }

  const Output* objective() const override {
    return options_.controls.empty() || weighted_ ? nullptr : &declaration().outcome(options_.objective, {});
  }

  // Declaring the model has checked it.
  void adopt_control(const Control& /*control*/, InputRanges& /*ranges*/) override {}
  bool optimises_alone(Expr objective) const override { return is_smooth_in_paths(objective); }
  void offer_gradient(Expr weighted, int weight_paths, const std::string& /*where*/) override {
    weighted_ = weighted;
    weight_paths_ = weight_paths;
  }
  Expr outcome_of_paths(int own) const override {
    constexpr std::array summaries{Op::last, Op::lowest, Op::highest};
    const auto [variable, summary] =
        std::div(own - column::first_outcome, static_cast<int>(summaries.size()));
    if (own < column::first_outcome || variable >= std::ssize(file_.equations) - file_.helpers) return {};
    return formulas.graph->make(summaries.at(summary), formulas.path(variable));
  }

  std::string why_no_derivative_of(const Output& /*output*/, bool /*is_path*/,
                                   const InputRanges& /*ranges*/) const override {
    return options_.controls.empty()
               ? ""
               : "under [optimise], where the controls' own response is not found, only objective has one";
  }

  bool solver_jumps_with(const std::set<int>& moved) const override {
    const auto follows = [&](const Symbol& symbol) {
      return symbol.kind == cell::input ? moved.contains(input_columns_[symbol.index])
                                        : symbol.kind != cell::time && symbol.kind != cell::now;
    };
    return std::ranges::any_of(
        std::array{&system_.residuals, &system_.exogenous, &system_.terms, &system_.objective},
        [&](const Exprs* roots) { return jumps_with(*roots, follows); });
  }

  std::string digest() const override {
    std::string all = dynare::without_written_doubts(read_->expanded);
    for (const auto& [index, formula] : exogenous_)
      all += fmt::format("\n{} {}", index, definition_of(*this, formula));
    for (const auto& [index, rule] : rules_) {
      all += fmt::format("\n{} follows {}", index, definition_of(*this, rule));
      for (const Symbol& symbol : symbols_in(rule)) all += fmt::format(" {}", symbol.shift);
    }
    for (const auto& [index, period] : learnt_in_)
      all += fmt::format("\n{} learnt in {}", index, definition_of(*this, period));
    for (const auto& [name, bounds, where] : options_.controls)
      all += fmt::format("\n{} {} {} {} {}", name, bounds.low, bounds.high, options_.minimises,
                         definition_of(*this, without_tests_for_missing(own_objective())));
    if (options_.reading.dynare_version.value_or(6) <= 5) all += "\ndynare 5";
    if (options_.reading.simulation) all += fmt::format("\nsimulation {}", *options_.reading.simulation);
    for (const std::string& reading : std::set(file_.readings.begin(), file_.readings.end()))
      all += "\n" + reading;
    if (options_.allows_indeterminate) all += "\nindeterminate";
    all += read_->companions_digest;
    return digest_of(all);
  }

  void describe_in(Attributes& attributes) const override {
    attributes.set("model_text", read_->written.text);
    if (trim(read_->expanded) != trim(read_->written.text)) attributes.set("model_expanded", read_->expanded);
    attributes.set("model_digest", digest());
    Names levers;
    std::map<int, Expr> policies = exogenous_;
    policies.insert(rules_.begin(), rules_.end());
    for (const auto& [index, formula] : policies) {
      for (const Symbol& symbol : symbols_in(formula)) {
        const Parameter* parameter =
            symbol.kind == symbol_kind::column ? declaration().parameter_in(symbol.index) : nullptr;
        if (parameter != nullptr && !contains(levers, parameter->name)) levers.push_back(parameter->name);
      }
    }
    if (!levers.empty()) attributes.set("exogenous_parameters", join(levers, " "));
    // Where the file's own path is not 0, a formula that is 0 is a policy too.
    Names with_own_path;
    const std::vector<int> order = order_exogenous(file_, options_.controls);
    for (std::size_t cell = 0; cell < system_.usual.exogenous.size(); ++cell) {
      const std::size_t place = cell % own_exogenous_.size();
      if (place >= order.size() || !policies.contains(order[place]) || system_.usual.exogenous[cell] == 0)
        continue;
      const std::string& name = file_.declared[dynare::kind::exogenous][order[place]].name;
      if (!contains(with_own_path, name)) with_own_path.push_back(name);
    }
    if (!with_own_path.empty()) attributes.set("exogenous_with_own_path", join(with_own_path, " "));
    Names variables;
    for (const Output& path : std::span(declaration().paths).first(system_.sizes.declared))
      variables.push_back(path.name);
    attributes.set("model_variables", join(variables, " "));
    Names equations;
    for (const dynare::Equation& equation : file_.equations)
      equations.push_back(equation.describe(equations.size()) +
                          (equation.has_bound ? ", whose sides matter, since it has an mcp tag" : ""));
    for (const auto& [index, rule] : rules_)
      equations.push_back("the rule for " + file_.declared[dynare::kind::exogenous][index].name);
    equations.resize(system_.sizes.variables, "an equation that stands for a longer lead or lag");
    attributes.set("model_equations", join(equations, "\n"));
  }

 private:
  const Parameter& parameter_at(std::size_t index) const { return declaration().parameters[1 + index]; }
  Expr own_objective() const {
    return formulas.outcomes.at(declaration().outcome(options_.objective, {}).index);
  }

  // The file's own scenario has no rules, which leaves their variables at their guesses.
  Exprs to_formulas(const Exprs& own, bool with_rules = true) const {
    return substitute(own, *formulas.graph, [&](Symbol symbol) {
      if (symbol.kind == dynare::kind::rule) {
        const std::array<Exprs, 2>& point = file_.rule_points[symbol.shift];
        return with_rules ? after_horizon(symbol.index, point)
                          : to_formula(point[dynare::kind::exogenous][symbol.index]);
      }
      if (symbol.kind == dynare::kind::unknown)
        return formulas.graph->symbol({symbol_kind::unknown, symbol.index}, true);
      if (symbol.kind == dynare::kind::now) return last_news(formulas);
      return formulas.column(symbol.kind == dynare::kind::parameter ? parameter_at(symbol.index).column
                                                                    : result_columns_[symbol.index]);
    });
  }
  Expr to_formula(Expr own) const { return to_formulas({own})[0]; }

  // Returns the sweep's formula for an exogenous variable in the period after the last, at this steady state.
  Expr after_horizon(int exogenous, const std::array<Exprs, 2>& point = {}) const {
    const Expr path = (rules_.contains(exogenous) ? rules_ : exogenous_).at(exogenous);
    const int declared = static_cast<int>(file_.equations.size()) - file_.helpers;
    return substitute(path, *formulas.graph, [&](Symbol symbol) -> Expr {
      if (symbol.kind == symbol_kind::time)
        return formulas.column(column::horizon) + formulas.graph->constant(1);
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
      Assignment& assignment = writer_of(formulas.assignments, result);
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
      Assignment& in_file = writer_of(own_assignments_, step.first_result);
      in_file = dynare::root_assignment(
          step, [&](const Exprs& own) { return to_formulas(own, false); }, in_file.steady->guesses,
          in_file.writes);
    }
  }

  void require_clear_assignments(const InputRanges& ranges) const {
    for (std::size_t index = 0; index < file_.parameters.size(); ++index) {
      const Parameter& parameter = parameter_at(index);
      const std::string& question = file_.parameters[index].question;
      if (question.empty()) continue;
      if (ranges.gives(parameter.column) && ranges.at(parameter.column).origin != InputRanges::Origin::model)
        refuse(ranges.at(parameter.column).where, "{}", question);
      if (std::ranges::count(formulas.derivatives, parameter.name, &Derivative::by) > 0)
        refuse("a derivative by " + parameter.name, "{}", question);
    }
  }

  void require_ends_at_rest(const InputRanges& ranges) const {
    std::map<int, Expr> paths;
    for (const auto& [exogenous, result] : file_.path_ends)
      paths[result_columns_[result]] = exogenous_.at(exogenous);
    refuse_moved_ends(
        {file_, *this, ranges, usual_, [&](const Exprs& own) { return to_formulas(own); }, paths});
  }

  Assignment& add_formula(int own, Expr formula, const std::string& where) {
    return formulas.assignments.emplace_back(
        Assignment::from_formula(own, formula, where, InputRanges::Origin::model));
  }

  void add_step(const dynare::Step& step) {
    std::vector<int> results;
    for (std::size_t i = 0; i < std::max<std::size_t>(step.guesses.size(), 1); ++i) {
      int& own = result_columns_[step.first_result + i];
      results.push_back(own = own < 0 ? add_column() : own);
    }
    if (!step.has_unknowns()) {
      Assignment& assignment = add_formula(results[0], to_formula(step.formulas[0]), step.where);
      if (step.type == dynare::Step::Type::check)
        assignment.check = {Range::between(1, 1), step.reason, step.complaint};
      return;
    }
    std::vector<int> guesses;
    for (const Expr guess : to_formulas(step.guesses))
      add_formula(guesses.emplace_back(add_column()), guess, step.where);
    formulas.assignments.push_back(dynare::root_assignment(
        step, [&](const Exprs& own) { return to_formulas(own); }, guesses, results));
  }

  // Fills in what follows from the file's assignments, but for the columns that are `held`. True if every
  // check holds
  // that does not depend on a name of the sweep's own.
  bool follow_assignments(std::vector<double>& values, const std::set<int>& held) const {
    std::set<int> lacking;
    for (const Parameter& parameter : declaration().parameters) {
      if (parameter.is_users) lacking.insert(parameter.column);
    }
    bool is_valid = true;
    for (const Assignment& assignment : own_assignments_) {
      if (held.contains(assignment.writes[0])) continue;
      const bool lacks =
          std::ranges::any_of(assignment.reads, [&](int own) { return lacking.contains(own); });
      const std::vector<double> found = evaluate(assignment, [&](int own) { return values[own]; });
      for (std::size_t i = 0; i < found.size(); ++i) {
        values[assignment.writes[i]] = lacks ? not_a_number : found[i];
        if (lacks) lacking.insert(assignment.writes[i]);
        is_valid = is_valid && (lacks || !assignment.check || assignment.check->range.holds(found[i]));
      }
    }
    return is_valid;
  }

  // The file's own values, by column. No value of the sweep's may count, or a scenario's digits would depend
  // on the others. So what the file leaves open gets the first of some plain numbers that makes the scenario
  // valid; and if none does, so does all that the sweep gives.
  std::vector<double> find_usual_scenario(const InputRanges& ranges) const {
    constexpr int open_horizon = 100;
    std::vector<double> own = defaults()[0];
    own[column::horizon] = file_.periods.value_or(open_horizon);
    std::set<int> open;
    std::set<int> given;
    for (const Parameter& parameter : declaration().parameters) {
      if (parameter.is_users || parameter.column == column::horizon) continue;
      if (parameter.derived == "none") open.insert(parameter.column);
      if (ranges.gives(parameter.column) && ranges.at(parameter.column).origin != InputRanges::Origin::model)
        given.insert(parameter.column);
    }
    for (const std::set<int>& held : {open, given}) {
      for (const double stand_in : {0.5, 0.1, 0.9, 2.0}) {
        std::vector<double> values = own;
        for (const int column : held) values[column] = stand_in;
        if (follow_assignments(values, held)) return values;
        if (held.empty()) break;
      }
    }
    follow_assignments(own, {});
    return own;
  }

  // The parameters that differ from the file's own, by column: those of [start], or else of its earlier
  // solves.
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

  // With all that follows from the changes.
  std::vector<double> changed(std::vector<double> values, const std::map<int, double>& changes) const {
    std::set<int> moved;
    for (const auto& [column, value] : changes) values[*moved.insert(column).first] = value;
    for (const Assignment& assignment : own_assignments_) {
      if (changes.contains(assignment.writes[0]) ||
          std::ranges::none_of(assignment.reads, [&](int own) { return moved.contains(own); }))
        continue;
      const std::vector<double> found = evaluate(assignment, [&](int own) { return values[own]; });
      for (std::size_t i = 0; i < found.size(); ++i)
        values[*moved.insert(assignment.writes[i]).first] = found[i];
    }
    return values;
  }

  // With the file's own exogenous paths, as people first expect them.
  Conditions conditions_for(const std::vector<double>& values) const {
    Conditions conditions;
    for (const int input : input_columns_) conditions.inputs.push_back(values[input]);
    Graph numbers;
    const auto in_period = [&](int t) {
      return [&, t](Symbol symbol) {
        if (symbol.kind == symbol_kind::column) return numbers.constant(values[symbol.index]);
        return numbers.constant(symbol.kind == symbol_kind::time ? t : 1);
      };
    };
    for (const auto& [input, formula] : own_inputs_)
      conditions.inputs[input] = substitute(formula, numbers, in_period(0)).node().value;
    for (int t = 1; t <= system_.usual_periods; ++t) {
      for (const Expr own : substitute(own_exogenous_, numbers, in_period(t)))
        conditions.exogenous.push_back(own.node().value);
    }
    return conditions;
  }

  void note_on_parameter(std::size_t index, const InputRanges& ranges, Names& notes) const {
    const Parameter& parameter = parameter_at(index);
    if (!ranges.gives(parameter.column) || ranges.at(parameter.column).origin == InputRanges::Origin::model)
      return;
    const std::string& where = ranges.at(parameter.column).where;
    if (!file_.parameters[index].is_used && !is_read_by_sweep(parameter.column))
      notes.push_back(
          fmt::format("{}: {} has no effect, since nothing in the model uses it", where, parameter.name));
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

  bool is_read_by_sweep(int own) const {
    const auto reads = [own](const Assignment& assignment) {
      return std::ranges::count(assignment.reads, own) > 0;
    };
    const auto uses = [own](const auto& outcome) {
      return std::ranges::count(symbols_in(outcome.second), Symbol{symbol_kind::column, own}) > 0;
    };
    return std::ranges::any_of(formulas.assignments, reads) || std::ranges::any_of(formulas.outcomes, uses);
  }

  std::shared_ptr<const ReadFile> read_;
  const dynare::ModFile& file_;
  const ModelOptions& options_;
  std::map<int, Expr> exogenous_;
  std::map<int, Expr> rules_;
  std::map<int, Expr> learnt_in_;
  std::optional<Expr> weighted_;
  std::optional<int> weight_paths_;
  std::vector<int> result_columns_;
  std::vector<int> input_columns_;
  std::vector<Assignment> own_assignments_;
  System system_;
  Exprs own_exogenous_;
  std::map<int, Expr> own_inputs_;
  std::vector<double> usual_;  // by column
  std::shared_ptr<const UserSolver> solver_;
};

}  // namespace

ModelEntry read_user_model(const dynare::NamedText& file, const ModelOptions& options,
                           dynare::Companions& companions) {
  Names warnings;
  Source expanded = dynare::expand_macros(file, options.macros, companions, warnings);
  std::string text = expanded.text;
  std::vector<WrittenDoubt> doubts = dynare::read_written_doubts(expanded);
  dynare::ReadOptions reading = options.reading;
  reading.stem = Path(file.name).stem().string();
  dynare::ModFile parsed = dynare::read_for_horizon(expanded, reading, companions);
  parsed.warnings.insert(parsed.warnings.begin(), warnings.begin(), warnings.end());
  const auto read = std::make_shared<const ReadFile>(
      ReadFile{file, std::move(text), std::move(parsed), options, companions.digest()});
  Declaration model = declare_model(read->parsed, file, options);
  model.written_doubts = std::move(doubts);
  return {std::move(model),
          [read](const Declaration& declared) { return std::make_unique<UserModel>(declared, read); }};
}

}  // namespace episweep::codegen
