// Runs a .mod file: Dynare's own statements here, and the rest by the interpreter.
#include "dynare/comparison.hpp"
#include "dynare/dynare_functions.hpp"
#include "dynare/ends.hpp"
#include "dynare/shocks.hpp"
#include "matlab/vocabulary.hpp"
#include "support/encoding.hpp"
#include "support/limits.hpp"

namespace episweep::dynare {
namespace {

using matlab::Statement;

// Refuses a change to a field of M_, oo_ or options_ that could alter the solution and is not followed.
void refuse_unfollowed_change(const std::string& name, const std::string& field, const Syntax& place) {
  const std::string first = field.substr(0, field.find('.'));
  const bool is_followed =
      name == "M_" ? contains({"", "params", "endo_histval", "det_shocks", "Sigma_e", "Correlation_matrix",
                               "H", "fname", "dname"},
                              field) ||
                         field.ends_with("_long") || field.ends_with("_tex")
                   : !contains({"ramsey_policy", "discretionary_policy", "initval_file", "datafile",
                                "homotopy_values", "loglinear", "logged_steady_state", "pfwee",
                                "initval_series", "exo_det_simul", "exo_det_steady_state"},
                               first) &&
                         !field.starts_with("simul.homotopy_max");
  if (!is_followed)
    place.refuse(
        "{}.{} could change the solution, and episweep cannot follow it. Use Dynare's own blocks and "
        "commands, or remove it",
        name, field);
}

class FileRunner final : public matlab::Host {
 public:
  FileRunner(ModFile& file, const NameTable& names, const Outline& outline, const ReadOptions& options,
             const Replaced& replaced, Companions& companions, Refusals& refusals)
      : file_(file),
        names_(names),
        options_(options),
        refusals_(refusals),
        steps_(*file.graph, options.most_steps),
        interpreter_(steps_, companions, refusals, *this),
        workspace_(names, outline, options, replaced, steps_, interpreter_),
        steady_states_(workspace_),
        simulations_(workspace_, steady_states_, options) {
    interpreter_.counts_solves = options.simulation.has_value();
    add_dynare_functions(workspace_, steady_states_, simulations_,
                         [&](const Syntax& place) { solve(place); });
  }

  // Returns the assignments that the sweep's values should replace.
  Replaced run_file() {
    const matlab::Block& statements = workspace_.outline().statements;
    if (options_.edit && options_.edit->from.value_or(0) == 0) set_option("periods", options_.edit->to);
    try {
      interpreter_.run_file(statements);
      if (simulations_.count() == 0)
        interpreter_.run_alone({Statement::Kind::dynare, statements.back().place, 0, {}, {}, "solve"});
      if (options_.simulation && !refusals_.has_any())
        refuse(options_.simulation_where, "the file has only {}", count_of(simulations_.count(), "solve"));
    } catch (const ReachedChosenSolve&) {  // NOLINT(bugprone-empty-catch): the rest of the file has no effect
    }
    require_fixed_stand_ins();
    chosen_ = simulations_.last();
    chosen_.named = workspace_.choose_assignments(chosen_.named, chosen_.values());
    Replaced last;
    const NamedNumbers& named = chosen_.named;
    for (std::size_t i = 0; i < named.parameters.size(); ++i)
      last[file_.declared[kind::parameter][i].name] = named.parameters[i].ordinal;
    for (const auto& [name, number] : named.undeclared) last[name] = number.ordinal;
    std::erase_if(last,
                  [&](const auto& entry) { return !workspace_.is_given(entry.first) || entry.second == 1; });
    return last;
  }

  void finish() {
    if (simulations_.count() == 0) refusals_.confirm();
    refusals_.throw_if_any();
    if (options_.ends != Ends::file)
      interpreter_.run_alone({Statement::Kind::dynare, last_solve_, 0, {}, {}, "ends"});
    refusals_.throw_if_any();
    file_.warnings.insert(file_.warnings.end(), warnings_.begin(), warnings_.end());
    for (const Names& notes : {Names(notes_.begin(), notes_.end()), interpreter_.notes()})
      file_.notes.insert(file_.notes.end(), notes.begin(), notes.end());
    complete_file(file_, chosen_, simulations_, workspace_, options_, refusals_);
    if (simulations_.count() > 1 && !options_.simulation)
      file_.notes.push_back(
          fmt::format("{}: the file solves the model {} times, and this last solve is the scenario. "
                      "simulation = N in the sweep file chooses another",
                      last_solve_.where(), simulations_.count()));
  }

 private:
  using Options = std::map<std::string, Cursor::Option>;

  void run(const Statement& statement) override {
    const Syntax& first = statement.place;
    const std::string word = lower_case(first.word);
    Cursor cursor(first.source, first.offset + first.word.size());
    if (statement.text == "solve") return solve(first);
    if (statement.text == "ends") return adjust_ends_to_sweep(first);
    steps_.spend((statement.end - first.offset) / 4, first);
    if (statement.text == "=") return assign_parameter(first, cursor);
    if (word == "ramsey_model") return assign_discount(first);
    if (is_part_of_outline(word)) return;
    if (is_skipped(word)) return interpreter_.note_skipped(first);
    if (const std::string advice = matlab::advice_on(word); !advice.empty())
      first.refuse("episweep does not have {}. {}", quote(first.word), advice);
    interpreter_.require_certain();
    if (word == "periods") return set_periods(cursor);
    if (word == "steady") return find_steady_state(first, cursor);
    if (word.ends_with("_params_and_steady_state")) return load_or_save_values(first, word, cursor);
    if (word == "simul" || word.starts_with("perfect_foresight"))
      return run_solving_command(first, word, cursor);
    interpreter_.require_every_round();
    if (word.ends_with("val_file")) return read_data_file(first, word, cursor);
    read_block(first, word, cursor);
  }

  // The file's statements are over, so a refusal counts whether or not a solve follows.
  void adjust_ends_to_sweep(const Syntax& place) {
    refusals_.collect([&] {
      PathEnds paths(chosen_, workspace_, steady_states_, options_, place);
      follow_typed_ends(chosen_, workspace_, steady_states_, paths, options_, place);
      paths.follow_paths();
    });
  }

  bool has_solved() const override { return simulations_.count() > 0; }

  void follow_change(const std::string& name, const std::string& field, const Statement& statement) override {
    // Older files set this themselves beside ramsey_model.
    if (field != "ramsey_policy" || !workspace_.outline().planner.command)
      refuse_unfollowed_change(name, field, statement.place);
    simulations_.note_edit(field, statement);
    if (name == "options_" && field == "periods") follow_periods(statement.place);
    if (name == "M_")
      workspace_.follow_parameters(statement.place,
                                   statement.kind == Statement::Kind::assignment ? statement.text : "");
  }

  Value name_value(const std::string& name, Value value, const Statement& statement, bool is_plain) override {
    // As in x = s.x, where the sweep's x stands in for the field. That is no second value of x.
    if (stand_ins_.contains(name) && stand_ins_.at(name) == value) return name_stand_in(name, statement);
    const std::optional<Symbol> symbol = names_.find(name);
    if (symbol && symbol->kind == kind::parameter && statement.place.word == name &&
        statement.place.source == workspace_.outline().statements[0].place.source)
      warnings_.insert(
          fmt::format("{}: as in Dynare, this sets {} only in MATLAB, and not in the model, since the line "
                      "is MATLAB's. To set the parameter, give it a line of its own",
                      statement.place.where(), name));
    return workspace_.name_value(name, std::move(value), statement, is_plain);
  }

  // A number that the sweep fixes counts as the file's own, as it would if it had been loaded. So the file's
  // homotopy and its calibration still work.
  Value stand_in(const std::string& name, const std::string& file, const Statement& load) override {
    const std::optional<double>* given = workspace_.find_given(name);
    if (given == nullptr) return nullptr;
    Value value = stand_ins_[name] = name_stand_in(name, load);
    if (!*given) varied_stand_ins_[name] = value->numbers[0].node().symbol.index;
    file_.readings.push_back(fmt::format("{} stands in as {}", name, given->value_or(not_a_number)));
    warnings_.insert(fmt::format(
        "{}: {} is not there, so the sweep's {} stands in for it. Nothing else that it may hold is loaded",
        load.place.where(), quote(file), name));
    return value;
  }

  Value name_stand_in(const std::string& name, const Statement& statement) {
    const double number = workspace_.find_given(name)->value_or(not_a_number);
    return workspace_.name_value(name, workspace_.at(statement.place).scalar(number), statement, true);
  }

  // A stand-in that varies has no nominal value, so nothing that was decided from it can be trusted.
  void require_fixed_stand_ins() const {
    for (const auto& [name, result] : varied_stand_ins_) {
      if (steps_.decides(result))
        refuse(
            steps_.step_of(result).where,
            "the file needs one value of {0} to run its statements. Give {0} a number under [parameters]. To "
            "vary it, sweep the name that the file then assigns it to",
            name);
    }
  }

  void assign_parameter(const Syntax& name, Cursor& cursor) {
    const Symbol symbol = *names_.find(name.word);
    if (symbol.kind != kind::parameter)
      name.refuse("{} is a variable. Give its value in initval, endval or histval", name.word);
    cursor.expect('=');
    const std::size_t start = cursor.offset();
    // If the formula is refused, the parameter is not known, so that its uses are not refused too.
    Expr value = steps_.not_known(refused_at(name));
    std::string text;
    const std::optional<InputError> refusal = refusal_of([&] {
      const Syntax formula = cursor.value();
      text = cursor.text_since(start);
      cursor.expect(';');
      value = workspace_.number(workspace_.evaluate(formula)[0], formula);
    });
    workspace_.set_value(symbol, value, name, text);
    interpreter_.write_in_base(name.word,
                               matlab::make_scalar(workspace_.values(kind::parameter, name)[symbol.index]));
    if (refusal) throw InputError(*refusal);
  }

  void assign_discount(const Syntax& place) {
    const RamseyProblem& planner = workspace_.outline().planner;
    const std::optional<Symbol> symbol = names_.find(discount_name);
    if (!planner.discount || !symbol || symbol->kind != kind::parameter) return;
    workspace_.set_value(*symbol, workspace_.number(workspace_.evaluate(*planner.discount)[0], place), place,
                         planner.discount_text);
  }

  static int read_whole_option(const Cursor::Option& option) {
    const auto& [name, value] = option;
    if (!value || value->kind != Syntax::Kind::number)
      name.refuse("write this with a number, such as {} = 20", name.word);
    if (value->value != std::floor(value->value) || value->value < 1 || value->value > limits::periods)
      value->refuse("{} must be a whole number from 1 to the limit of {}", name.word,
                    with_commas(limits::periods));
    return static_cast<int>(value->value);
  }

  void set_option(const std::string& name, double value) {
    workspace_.set("options_." + name, matlab::make_scalar(steps_.constant(value)));
  }

  int edited_periods(int periods) const {
    return options_.edit && options_.edit->from.value_or(periods) == periods ? options_.edit->to : periods;
  }

  // Applies the sweep's horizon after the file's MATLAB has set options_.periods.
  void follow_periods(const Syntax& place) {
    const Value periods = workspace_.get("options_.periods");
    if (!options_.edit || !periods->is(matlab::Array::Type::numbers) || !periods->is_scalar()) return;
    const double written = steps_.nominal(periods->numbers[0], place);
    if (options_.edit->from && *options_.edit->from != written) return;
    file_.names_periods = !periods->numbers[0].is_constant();
    set_option("periods", options_.edit->to);
  }

  // `periods` was a command up to Dynare 5, and since then it is MATLAB.
  void set_periods(Cursor& cursor) {
    const Syntax name{.word = "periods", .source = cursor.here().source, .offset = cursor.offset()};
    cursor.take('=');
    set_option("periods", edited_periods(read_whole_option({name, cursor.expression()})));
    file_.may_read_periods = true;
    cursor.expect(';');
    interpreter_.write_in_base("periods", workspace_.get("options_.periods"));
  }

  void find_steady_state(const Syntax& first, Cursor& cursor) {
    const Options options = read_options(
        cursor, "steady",
        "maxit tolf tolx solve_algo homotopy_mode homotopy_steps markowitz noprint nocheck non_zero");
    if (options.contains("nocheck")) set_option("steadystate.nocheck", 1);
    steady_states_.find(first);
  }

  void load_or_save_values(const Syntax& first, const std::string& word, Cursor& cursor) {
    cursor.expect('(');
    const std::string name = cursor.quoted(cursor.peek() == '"' ? '"' : '\'');
    if (word.starts_with("save"))
      return interpreter_.note_skipped(first), interpreter_.save(name, matlab::make_not_known(""));
    const std::optional<Path> found = interpreter_.companions().find(name);
    if (!found || interpreter_.saved(name))
      first.refuse("{} must be there beforehand, beside the model, and this file must not save it",
                   quote(name));
    for (const std::string& line :
         split(decode_text(interpreter_.companions().read(*found, first.where()), name), '\n')) {
      Cursor entry(std::make_shared<const Source>(Source{line, {{0, name}}}));
      const Syntax declared = entry.name("a name");
      steps_.spend(0, first);
      if (const std::optional<Symbol> symbol = names_.find(declared.word))
        workspace_.set_value(*symbol, steps_.constant(entry.number()), first);
    }
    interpreter_.note_loaded(name, "parameters and steady state");
  }

  void read_data_file(const Syntax& first, const std::string& word, Cursor& cursor) {
    DataFile data(
        read_options(cursor, word, "datafile filename first_obs first_simulation_period last_obs nobs"),
        workspace_, first);
    steps_.keep_assumed();
    if (word == "histval_file") return simulations_.set_history(data.history(), first);
    simulations_.set_data_file(std::move(data));
  }

  void run_solving_command(const Syntax& first, const std::string& word, Cursor& cursor) {
    const Options options = read_options(
        cursor, word,
        "periods maxit tolf tolx noprint print stack_solve_algo solve_algo robust_lin_solve "
        "no_homotopy markowitz "
        "minimal_solving_periods lmmcp linear_approximation endogenous_terminal_period "
        "endval_steady homotopy_initial_step_size "
        "homotopy_min_step_size homotopy_step_size_increase_success_count "
        "homotopy_alt_starting_point steady_solve_algo steady_maxit "
        "steady_tolf steady_tolx steady_markowitz homotopy_exclude_varexo homotopy_linearization_fallback "
        "homotopy_marginal_linearization_fallback terminal_steady_state_as_guess_value datafile");
    const bool has_surprises = word.find("expectation_errors") != std::string::npos;
    if (options.contains("datafile")) {
      if (has_surprises)
        first.refuse("episweep takes no surprises from a file. Write them in shocks(learnt_in = ...)");
      simulations_.set_data_file(DataFile(options, workspace_, first));
    }
    if (options.contains("periods"))
      set_option("periods", edited_periods(read_whole_option(options.at("periods"))));
    if (options.contains("solve_algo") && options.at("solve_algo").value)
      set_option("solve_algo", options.at("solve_algo").value->value);
    for (const auto& [option, field] :
         {std::pair("lmmcp", "lmmcp.status"), std::pair("linear_approximation", "linear_approximation"),
          std::pair("endval_steady", "simul.endval_steady")}) {
      if (options.contains(option)) set_option(field, 1);
    }
    if (!word.ends_with("solver") || !simulations_.is_set_up() || options.contains("endval_steady"))
      simulations_.set_up(first, has_surprises);
    if (!word.ends_with("setup")) solve(first);
  }

  void solve(const Syntax& place) {
    interpreter_.require_stand_ins();
    refusals_.confirm();
    last_solve_ = place;
    simulations_.solve(place);
    if (!place.word.starts_with("sim1")) simulations_.name_paths(place);
  }

  void read_block(const Syntax& first, const std::string& word, Cursor& cursor) {
    const bool is_shocks = word.ends_with("shocks");
    const Options options = read_options(
        cursor, word,
        is_shocks ? "overwrite learnt_in relative_to_initval"
                  : (word == "endval" ? "all_values_required learnt_in" : "all_values_required"));
    const int learnt_in = options.contains("learnt_in") ? read_whole_option(options.at("learnt_in")) : 1;
    if (word == "homotopy_setup") return steady_states_.read_homotopy(cursor);
    if (word == "histval") return read_history(first, cursor);
    if (learnt_in > 1 && !is_shocks) return read_learnt_terminal_values(cursor, workspace_, learnt_in);
    if (!is_shocks) return read_values(first, word, cursor, options.contains("all_values_required"));
    std::optional<Shock::Effect> multiplies;
    if (word == "mshocks")
      multiplies = options.contains("relative_to_initval") ? Shock::Effect::times_initial
                                                           : Shock::Effect::times_terminal;
    if (read_shocks(cursor, workspace_, learnt_in, multiplies, options.contains("overwrite")))
      notes_.insert(first.where() + ": the shocks' variances have no effect under perfect foresight");
  }

  // A mistake in one line does not hide those in the others.
  Expr read_value(Cursor& cursor) {
    cursor.expect('=');
    const Syntax formula = cursor.value();
    cursor.expect(';');
    Expr value = steps_.constant(0);
    if (const auto refusal =
            refusal_of([&] { value = workspace_.number(workspace_.evaluate(formula)[0], formula); }))
      refusals_.add_if_solved(*refusal);
    return value;
  }

  void read_values(const Syntax& first, const std::string& word, Cursor& cursor, bool all_required) {
    if (word == "initval" && simulations_.has_initial_values() && !has_solved())
      first.refuse("initval cannot follow endval. Move it up");
    if (word == "endval") simulations_.keep_initial_values();
    std::set<Symbol> listed;
    while (!cursor.take_end()) {
      const Syntax name = cursor.name("a variable, or end");
      const Symbol symbol =
          names_.require(name, {kind::endogenous, kind::exogenous}, "a variable in var or varexo");
      workspace_.set_value(symbol, read_value(cursor), name);
      listed.insert(symbol);
      if (symbol.kind == kind::endogenous) simulations_.note_typed_value();
    }
    for (const int of_kind : {kind::endogenous, kind::exogenous}) {
      const std::size_t count = of_kind == kind::endogenous ? workspace_.count_declared_variables()
                                                            : file_.declared.at(of_kind).size();
      for (int index = 0; all_required && index < static_cast<int>(count); ++index) {
        if (!listed.contains({of_kind, index}))
          first.refuse("all values are required, and {} has none", file_.declared.at(of_kind)[index].name);
      }
    }
  }

  void read_history(const Syntax& first, Cursor& cursor) {
    std::map<Symbol, Expr> history;
    while (!cursor.take_end()) {
      const Syntax name = cursor.name("a variable, or end");
      Symbol symbol =
          names_.require(name, {kind::endogenous, kind::exogenous}, "a variable in var or varexo");
      if (!cursor.take('(')) cursor.refuse("histval needs the period, as in {}(0) = ...", name.word);
      symbol.shift = cursor.whole_number();
      if (symbol.shift > 0) name.refuse("histval is for period 0 and earlier");
      cursor.expect(')');
      if (symbol.kind == kind::endogenous) simulations_.note_typed_value();
      if (!history.emplace(symbol, read_value(cursor)).second)
        name.refuse("{}({}) is given twice. Remove one", name.word, symbol.shift);
    }
    simulations_.set_history(std::move(history), first);
  }

  ModFile& file_;
  const NameTable& names_;
  const ReadOptions& options_;
  Refusals& refusals_;
  StepList steps_;
  matlab::Interpreter interpreter_;
  Workspace workspace_;
  SteadyStates steady_states_;
  Simulations simulations_;
  Simulation chosen_;
  std::set<std::string> notes_;
  std::set<std::string> warnings_;
  std::map<std::string, Value> stand_ins_;
  std::map<std::string, int> varied_stand_ins_;  // the result of each
  Syntax last_solve_;
};

// Which of a name's assignments a sweep replaces shows only at the end, so the file may have to run again.
ModFile read_as_one_version(Source text, const ReadOptions& options, Companions& companions) {
  constexpr int most_runs = 4;
  ModFile file;
  NameTable names(file);
  Refusals mistakes;
  const Outline outline = read_outline(std::move(text), names, mistakes);
  // If the model has mistakes, the run still finds the other mistakes, but looks for no steady state.
  if (mistakes.has_any()) file.equations.clear();
  if (outline.statements.empty()) mistakes.throw_if_any();
  Replaced replaced;
  for (int run = 1;; ++run) {
    Refusals refusals = mistakes;
    file.readings.clear();
    FileRunner runner(file, names, outline, options, replaced, companions, refusals);
    const Replaced last = runner.run_file();
    if (last == replaced || (refusals.has_any() && run > 1)) return runner.finish(), std::move(file);
    if (run == most_runs)
      refuse(outline.model.where,
             "the values that the sweep gives change which assignments they replace. Give such a value in "
             "the file");
    replaced = last;
  }
}

}  // namespace

ModFile read_mod_file(Source text, const ReadOptions& options, Companions& companions) {
  ModFile file = read_as_one_version(text, options, companions);
  if (options.dynare_version || file.version_dependence.empty()) return file;
  ReadOptions as_older = options;
  as_older.dynare_version = 5;
  bool is_same = false;
  refusal_of([&] {
    is_same =
        have_same_numbers(file, read_as_one_version(std::move(text), as_older, companions), options.given);
  });
  if (!is_same)
    file.questions.push_back(file.version_dependence +
                             ". They give different numbers, so say which the file was written for: write "
                             "dynare = 5 or dynare = 6 in the sweep file");
  return file;
}

}  // namespace episweep::dynare
