// A .mod file, a statement at a time.
#include "dynare/model_block.hpp"
#include "dynare/workspace.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"

namespace episweep::dynare {
namespace {

// What a user should do about one of Dynare's statements that episweep does not have.
std::string advice_on(const std::string& word) {
  const std::vector<std::pair<const char*, const char*>> advice{
      {"stoch_simul extended_path osr discretionary_policy",
       "episweep solves under perfect foresight. Use perfect_foresight_setup(periods = N); and give the "
       "shocks periods and values"},
      {"estimation estimated_params estimated_params_init varobs method_of_moments",
       "Remove it, and fit the model with `episweep fit`"},
      {"ramsey_model ramsey_policy planner_objective",
       "Remove it, and choose the policy under [optimise] in the sweep file"},
      {"varexo_det", "Write varexo"},
      {"mshocks", "Write shocks, with each value multiplied by the variable's value in the steady state"},
      {"homotopy_setup", "Remove the block: steady has its own fallback, and steady_state_model needs none"},
      {"initval_file histval_file load_params_and_steady_state", "Write the values in the file"},
      {"trend_var log_trend_var", "Write the model with its trends removed"},
      {"external_function", "Write the function as a formula"},
      {"occbin_constraints occbin_setup occbin_solver", "Use max, min or an mcp tag"},
      {"set_param_value for while if", "Write the values that it leads to as plain assignments"}};
  for (const auto& [words, text] : advice) {
    if (contains(split(words, ' '), word)) return text;
  }
  return "If it is MATLAB or only prints or plots, remove it: results go to the cube, and [outcomes] in the "
         "sweep file computes from them";
}

class StatementReader {
 public:
  StatementReader(Source text, std::optional<int> dynare_version)
      : cursor_(std::make_shared<const Source>(without_comments(std::move(text)))),
        dynare_version_(dynare_version) {}

  ModFile read() {
    const Syntax start = cursor_.here();
    while (!cursor_.at_end()) {
      if (!cursor_.take(';')) read_statement(cursor_.name("a statement. MATLAB code must be removed"));
    }
    if (model_place_.empty())
      refuse(start.where(), "the file has no model block. Put the equations between model; and end;");
    check_structure(file_, model_place_);
    if (!is_set_up_) workspace_.set_up_simulation(start, dynare_version_);
    note_bounds_without_lmmcp();
    workspace_.finish();
    return std::move(file_);
  }

 private:
  void read_statement(const Syntax& first) {
    const std::string word = lower_case(first.word);
    if (cursor_.take('=')) {
      refuse_if_solved(first);
      return workspace_.assign_parameter(first, cursor_);
    }
    if (contains({"check", "resid", "rplot"}, word)) return skip_without_effect(word);
    if (contains({"var", "varexo", "parameters", "predetermined_variables"}, word))
      return read_declaration(first, word);
    if (contains({"perfect_foresight_setup", "perfect_foresight_solver", "simul"}, word))
      return read_solving_command(first, word);
    if (contains({"model", "initval", "endval", "histval", "shocks", "steady_state_model", "steady"}, word))
      return read_block(first, word);
    if (word == "periods") {
      cursor_.take('=');
      const Syntax place = cursor_.here();
      set_periods(place, cursor_.whole_number());
      return cursor_.expect(';');
    }
    if (word == "end") first.refuse("this end closes no block. Remove it");
    const std::string near =
        suggest(word, {"var", "varexo", "parameters", "predetermined_variables", "model", "initval", "endval",
                       "histval", "shocks", "steady_state_model", "steady", "perfect_foresight_setup",
                       "perfect_foresight_solver", "simul"});
    first.refuse("episweep does not read {}. {}{}", quote(first.word), advice_on(word),
                 near.starts_with("Did") ? ". " + near : "");
  }

  void note_bounds_without_lmmcp() {
    const auto bounded = std::ranges::find_if(file_.equations, &Equation::has_bound);
    if (bounded != file_.equations.end() && !asks_for_bounds_)
      file_.notes.push_back(
          bounded->where +
          ": episweep keeps to the bound in this mcp tag. Dynare would ignore it, since the file "
          "does not give its solver the option lmmcp");
  }

  void refuse_if_solved(const Syntax& statement) const {
    if (is_solved_)
      statement.refuse(
          "the model has been solved by here, and a file holds one simulation. If that one is what you want, "
          "remove what follows it");
  }

  void skip_without_effect(const std::string& word) {
    if (word == "resid" && cursor_.take('(')) {
      if (cursor_.peek() != ')') cursor_.expression();
      cursor_.expect(')');
    }
    cursor_.options('(', ')');
    for (; word == "rplot" && cursor_.peek() != ';'; cursor_.take(','))
      names_.require(cursor_.name("a variable"), {kind::endogenous, kind::exogenous},
                     "a variable in var or varexo");
    cursor_.expect(';');
  }

  void read_labels(Declared& declared) {
    if (cursor_.peek() == '$') declared.long_name = "$" + cursor_.quoted('$') + "$";
    for (const auto& [name, value] : cursor_.options('(', ')')) {
      if (!value || value->kind != Syntax::Kind::text) name.refuse("this is written {} = 'text'", name.word);
      if (name.word == "long_name") declared.long_name = value->word;
      if (name.word == "units") declared.units = value->word;
    }
  }

  void read_declaration(const Syntax& first, const std::string& word) {
    if (cursor_.peek() == '(')
      cursor_.refuse(
          "episweep has no options for {}. Write the model with its logarithms and trends as they are", word);
    if (word == "predetermined_variables" ? !model_place_.empty() : (word != "parameters" && is_checked_))
      first.refuse("{} must come before the model block. Move it up", word);
    for (; !cursor_.take(';'); cursor_.take(',')) {
      const Syntax name = cursor_.name("a name, or the ; that ends the list");
      if (word == "predetermined_variables") {
        predetermined_.insert(names_.require(name, {kind::endogenous}, "a variable in var").index);
      } else {
        read_labels(names_.declare(
            word == "var" ? kind::endogenous : (word == "varexo" ? kind::exogenous : kind::parameter), name));
      }
    }
    file_.parameters.resize(file_.declared[kind::parameter].size());
  }

  // Returns the names of those that it has. `allowed` have no effect on the solution, unless the caller gives
  // them one.
  Names read_options(const std::string& command, std::string_view allowed) {
    Names found;
    for (const auto& [name, value] : cursor_.options('(', ')')) {
      found.push_back(lower_case(name.word));
      if (!contains(split(allowed, ' '), found.back()))
        name.refuse("episweep does not have the option {} of {}, which may change the solution",
                    quote(name.word), command);
      if (found.back() != "periods") continue;
      if (!value || value->kind != Syntax::Kind::number)
        name.refuse("write the periods as a number, such as periods = 200");
      set_periods(*value, value->value);
    }
    cursor_.expect(';');
    return found;
  }

  void set_periods(const Syntax& place, double periods) {
    if (periods != std::floor(periods) || periods < 1 || periods > limits::periods)
      place.refuse("periods must be a whole number from 1 to the limit of {}", with_commas(limits::periods));
    file_.periods = static_cast<int>(periods);
  }

  void read_solving_command(const Syntax& first, const std::string& word) {
    refuse_if_solved(first);
    const Names options =
        read_options(word,
                     "periods maxit tolf tolx noprint print stack_solve_algo solve_algo robust_lin_solve "
                     "no_homotopy markowitz "
                     "minimal_solving_periods lmmcp");
    asks_for_bounds_ = asks_for_bounds_ || contains(options, "lmmcp");
    if (!is_set_up_ || word != "perfect_foresight_solver")
      workspace_.set_up_simulation(first, dynare_version_);
    is_set_up_ = true;
    is_solved_ = word != "perfect_foresight_setup";
  }

  void read_block(const Syntax& first, const std::string& word) {
    if (word == "steady_state_model") {
      read_options(word, "");
      return workspace_.read_steady_state_model(cursor_, first);
    }
    refuse_if_solved(first);
    if (is_set_up_)
      first.refuse("Dynare ignores {} after perfect_foresight_setup. Remove it to get Dynare's results",
                   word);
    if (word == "model") {
      if (is_checked_) first.refuse("all equations must come before steady. Move these up");
      read_options(word, "linear use_dll block bytecode cutoff mfs no_static");
      model_place_ = first.where();
      read_equations(cursor_, names_, predetermined_, locals_);
    } else if (word == "steady") {
      const bool check = !contains(
          read_options(word,
                       "maxit tolf tolx solve_algo homotopy_mode homotopy_steps markowitz noprint nocheck"),
          "nocheck");
      if (model_place_.empty()) first.refuse("steady must come after the model block. Move it down");
      check_structure(file_, model_place_);
      is_checked_ = true;
      workspace_.find_steady_state(first, check);
    } else if (word == "shocks") {
      workspace_.read_shocks(cursor_, !read_options(word, "overwrite").empty());
    } else if (word == "histval") {
      read_options(word, "all_values_required");
      workspace_.read_history(cursor_);
    } else {
      workspace_.read_values(cursor_, first, !read_options(word, "all_values_required").empty());
    }
  }

  Cursor cursor_;
  std::optional<int> dynare_version_;

  ModFile file_;
  NameTable names_{file_};
  Workspace workspace_{names_};
  std::set<int> predetermined_;
  std::map<std::string, Expr> locals_;
  std::string model_place_;
  bool is_checked_ = false;
  bool is_set_up_ = false;
  bool is_solved_ = false;
  bool asks_for_bounds_ = false;
};

}  // namespace

ModFile read_mod_file(Source text, std::optional<int> dynare_version) {
  return StatementReader(std::move(text), dynare_version).read();
}

}  // namespace episweep::dynare
