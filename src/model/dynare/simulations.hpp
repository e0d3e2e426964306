// Sets up simulations and notes their solves. Nothing is solved here: one of the solves becomes the scenario.
#pragma once

#include "dynare/data_files.hpp"
#include "dynare/steady_states.hpp"

namespace episweep::dynare {

struct Simulation {
  // Replaces the terminal values that are still those of `before`. One that the file has changed since stays.
  void replace_terminal(const Exprs& before, const Exprs& after);
  // Returns all the values that the solution may depend on, except the parameters.
  Exprs values() const;

  NamedNumbers named;
  Exprs parameters;                                 // as the equations have them
  std::array<std::vector<Boundary>, 2> boundaries;  // by kind
  std::array<Exprs, 2> steady_state;                // by kind; like the boundaries, it may depend on news
  std::optional<int> periods;
  std::set<int> news;
  bool is_linearised = false;
  bool asks_for_bounds = false;
  bool has_typed_values = false;  // whether initval, endval or histval names an endogenous variable
  std::optional<SteadyStates::Found> last_steady;  // before it was set up
  Names warnings;
};

// This is thrown to stop the file once the solve that the sweep asks for has been reached.
struct ReachedChosenSolve {};

class Simulations {
 public:
  Simulations(Workspace& workspace, SteadyStates& steady_states, const ReadOptions& options)
      : workspace_(workspace), steady_states_(steady_states), options_(options) {}

  // An endval calls this first, to keep the present steady state as the initial values.
  void keep_initial_values();
  bool has_initial_values() const { return initial_[0] != nullptr; }
  // Sets the initial values by variable and period, as histval gives them.
  void set_history(std::map<Symbol, Expr> history, const Syntax& place);
  // Sets the values of an initval_file. From then on they replace initval and endval.
  void set_data_file(DataFile file) { data_file_ = std::move(file); }
  void note_typed_value() { has_typed_values_ = true; }
  // Notes an assignment to this field of M_ or oo_.
  void note_edit(const std::string& field, const matlab::Statement& statement);

  // These are Dynare's make_y_ and make_ex_, which fill oo_.endo_simul and oo_.exo_simul.
  void make_endogenous(const Syntax& command);
  void make_exogenous(const Syntax& command);
  void set_up(const Syntax& command, bool with_surprises);
  bool is_set_up() const { return made_[0] && made_[1]; }
  void solve(const Syntax& command);
  // This is Dynare's dyn2vec, which assigns each variable's path to its name.
  void name_paths(const Syntax& command);

  int count() const { return static_cast<int>(parameters_.size()); }
  const Simulation& last() const { return last_; }
  // Returns the parameters of each solve.
  const std::vector<Exprs>& parameters() const { return parameters_; }
  // Returns the last guess that the file put into oo_.endo_simul, as [period][variable].
  const Exprs& guess() const { return guess_; }

 private:
  std::size_t periods(const Syntax& place) const;
  Exprs initial_values(int of_kind, const Syntax& place) const;
  std::vector<Boundary> plain_boundaries(int of_kind, const Syntax& place) const;
  void refuse_edits_of_steady_states(const Syntax& place) const;
  bool sees_exogenous_outside(int variable, int direction, const std::string& where, Names& warnings) const;
  Shock settled(Shock shock, int variable, const Syntax& place) const;
  void update_steady_state(const Syntax& command);
  void add_surprises(const Syntax& command);
  Value edited(int of_kind, const Syntax& place) const;
  void take_endogenous_edits(const Syntax& place);
  void take_exogenous_edits(const Syntax& place);
  void hide_solution(const Syntax& command);

  Workspace& workspace_;
  SteadyStates& steady_states_;
  const ReadOptions& options_;
  std::array<Value, 2> initial_;         // as endval left them
  std::array<Exprs, 2> initial_as_set_;  // the same, before any edit in MATLAB
  bool has_typed_values_ = false;
  // These say where whole columns of M_.endo_histval and of oo_.endo_simul were last assigned, if anywhere.
  std::string history_columns_;
  std::string path_columns_;
  std::optional<std::map<Symbol, Expr>> history_;
  std::optional<DataFile> data_file_;
  Simulation set_up_;
  std::array<Value, 2> made_;  // the two arrays as they were set up
  Value shocks_;               // M_.det_shocks as it was then
  Value solved_;               // oo_.endo_simul after a solve
  Simulation last_;
  std::vector<Exprs> parameters_;
  Exprs guess_;
};

// Completes a file that so far has only its declarations and equations.
void complete_file(ModFile& file, const Simulation& chosen, const Simulations& simulations,
                   Workspace& workspace, const ReadOptions& options, Refusals& refusals);

}  // namespace episweep::dynare
