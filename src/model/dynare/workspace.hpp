// What Dynare keeps while it runs a file: M_, oo_ and options_, which the file's MATLAB may read and change
// too. It also knows which assignment of each name a sweep would replace.
#pragma once

#include "dynare/assignments.hpp"
#include "dynare/outline.hpp"
#include "matlab/interpreter.hpp"

namespace episweep::dynare {

using matlab::Value;

// Holds the values that a sweep can replace, as they are at one point of the file.
struct NamedNumbers {
  std::vector<ParameterValue> parameters;
  std::map<std::string, ParameterValue> undeclared;  // the numbers that only its MATLAB names
};

// For each name that the sweep gives, this says which of its assignments is replaced, counting from 1.
using Replaced = std::map<std::string, int>;

class Workspace {
 public:
  Workspace(const NameTable& names, const Outline& outline, const ReadOptions& options,
            const Replaced& replaced, StepList& steps, matlab::Interpreter& interpreter);

  const NameTable& names() const { return names_; }
  const Outline& outline() const { return outline_; }
  StepList& steps() const { return steps_; }
  matlab::Interpreter& interpreter() const { return interpreter_; }
  matlab::Site at(const Syntax& place) const { return {steps_, place}; }
  const std::vector<Declared>& declared(int of_kind) const { return names_.file().declared.at(of_kind); }
  // Counts the endogenous variables without a planner's multipliers, which come after them.
  std::size_t count_declared_variables() const {
    return declared(kind::endogenous).size() - outline_.planner.constraints;
  }
  bool follows_dynare_4() const { return options_.dynare_version == 4; }
  // Returns whether to do as Dynare 4 and 5 do at `where`. `difference` says how Dynare 6 differs there.
  bool follows_dynare_5(const std::string& where, const std::string& difference) const;
  // Returns the name of the model's file, without its folder and its ending.
  const std::string& stem() const { return options_.stem; }
  // These are M_.maximum_lag and M_.maximum_lead.
  std::size_t lags() const { return lags_; }
  std::size_t leads() const { return leads_; }
  // Returns a variable's longest lead in the equations, or with a direction of -1 its longest lag.
  int longest_shift(Symbol variable, int direction) const;
  // Returns whether an equation has the variable's steady_state().
  bool reads_steady_state(Symbol variable) const {
    return std::ranges::count(symbols_, Symbol{kind::steady, variable.index, variable.kind}) > 0;
  }

  // These take a path such as "options_.simul.maxit". `get` returns [] for a field that is not there.
  Value get(const std::string& path) const;
  void set(const std::string& path, Value value);
  // Returns the nominal value of an option, or 0 if it has none.
  double option(const std::string& name, const Syntax& place) const;
  // Returns the parameters, or the variables' steady state, as they are now.
  Exprs values(int of_kind, const Syntax& place) const;
  void set_value(Symbol symbol, Expr value, const Syntax& place, const std::string& text = {});
  void set_values(int of_kind, const Exprs& values, const Syntax& place);
  // Returns the values after the last set_value or set_values, which Dynare's auxiliary variables hold.
  const std::array<Exprs, 2>& last_set() const { return last_set_; }

  // Evaluates as Dynare's statements do, with each declared name standing for its value, and with `locals`.
  matlab::Values evaluate(const Syntax& syntax, std::size_t wanted = 1,
                          const std::map<std::string, Value>& locals = {});
  // A value that is not known gives a formula that is not known, and no refusal, since it may never be used.
  Expr number(const Value& value, const Syntax& place) const;

  // Call this after any change of M_.params. `text` is how the new value is written.
  void follow_parameters(const Syntax& place, const std::string& text);
  Value name_value(const std::string& name, Value value, const matlab::Statement& statement, bool is_plain);
  const NamedNumbers& named() const { return named_; }
  // Notes that a steady state or a simulation is solved with the present parameters.
  void note_solve();
  // Returns, for each of these, the assignment that a sweep replaces in a solve that rests on `roots`.
  NamedNumbers choose_assignments(NamedNumbers present, Exprs roots) const;
  // Returns null if the sweep does not give the name, and no number if it varies between scenarios.
  const std::optional<double>* find_given(const std::string& name) const;
  bool is_given(const std::string& name) const { return find_given(name) != nullptr; }
  bool is_named_by_sweep(const std::string& name) const {
    return is_given(name) || options_.given.used.contains(name);
  }

 private:
  void count_shifts();
  void make_records();
  void store(int of_kind, Exprs values, const Syntax& place, const std::string& text);
  StepList::Given given_for(const std::string& name, int assignment) const;
  ParameterValue add_assignment(const std::string& name, Expr value, const Syntax& place,
                                const std::string& text);

  const NameTable& names_;
  const Outline& outline_;
  const ReadOptions& options_;
  const Replaced& replaced_;
  StepList& steps_;
  matlab::Interpreter& interpreter_;
  std::vector<Symbol> symbols_;  // of the equations
  std::size_t lags_ = 0;
  std::size_t leads_ = 0;
  NamedNumbers named_;
  Exprs followed_;  // M_.params when it was last looked at
  Assignments assignments_{options_, steps_};
  std::array<Exprs, 2> last_set_;
  std::map<std::pair<int, int>, ParameterValue> earlier_;  // by parameter and node
};

}  // namespace episweep::dynare
