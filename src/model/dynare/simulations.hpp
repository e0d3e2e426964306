// Setting a simulation up and solving it. A solve only notes what it would be given, and one is the scenario.
#pragma once

#include "dynare/data_files.hpp"
#include "dynare/steady_states.hpp"

namespace episweep::dynare {

struct Simulation {
  // Replaces the terminal values that are still those of `before`. One that the file has changed since stays.
  void replace_terminal(const Exprs& before, const Exprs& after);
  // All of its values that the solution may depend on, but for the parameters.
  Exprs values() const;

  NamedNumbers named;
  Exprs parameters;                                 // as the equations have them
  std::array<std::vector<Boundary>, 2> boundaries;  // by kind
  std::array<Exprs, 2> steady_state;                // likewise; these two may depend on what has been learnt
  std::optional<int> periods;
  std::set<int> news;
  bool is_linearised = false;
  bool asks_for_bounds = false;
  bool has_typed_values = false;  // whether initval, endval or histval names an endogenous variable
  std::optional<SteadyStates::Found> last_steady;  // before it was set up
  Names warnings;
};

// The solve that the sweep asks for has been reached.
struct IsChosen {};

class Simulations {
 public:
  Simulations(Workspace& workspace, SteadyStates& steady_states, const ReadOptions& options)
      : workspace_(workspace), steady_states_(steady_states), options_(options) {}

  // At the start of an endval.
  void keep_initial_values();
  bool has_initial_values() const { return initial_[0] != nullptr; }
  // By variable and period, as histval gives them.
  void set_history(std::map<Symbol, Expr> history, const Syntax& place);
  // As initval_file gives them. From then on they replace initval and endval.
  void set_series(Series series) { series_ = std::move(series); }
  void note_typed_value() { has_typed_values_ = true; }
  // After any assignment to this field of M_ or oo_.
  void note_edit(const std::string& field, const matlab::Statement& statement);

  // Dynare's make_y_ and make_ex_, which fill oo_.endo_simul and oo_.exo_simul.
  void make_endogenous(const Syntax& command);
  void make_exogenous(const Syntax& command);
  void set_up(const Syntax& command, bool with_surprises);
  bool is_set_up() const { return made_[0] && made_[1]; }
  void solve(const Syntax& command);
  // Dynare's dyn2vec, which gives each variable's name its path.
  void name_paths(const Syntax& command);

  int count() const { return static_cast<int>(parameters_.size()); }
  const Simulation& last() const { return last_; }
  // Of each solve.
  const std::vector<Exprs>& parameters() const { return parameters_; }
  // The last that the file put into oo_.endo_simul, [period][variable].
  const Exprs& guess() const { return guess_; }

 private:
  std::size_t periods(const Syntax& place) const;
  Exprs initial_values(int own_kind, const Syntax& place) const;
  std::vector<Boundary> plain_boundaries(int own_kind, const Syntax& place) const;
  void refuse_edits_of_steady_states(const Syntax& place) const;
  bool sees_exogenous_outside(int variable, int direction, const std::string& where, Names& warnings) const;
  Shock settled(Shock shock, int variable, const Syntax& place) const;
  void update_steady_state(const Syntax& command);
  void add_surprises(const Syntax& command);
  Value edited(int own_kind, const Syntax& place) const;
  void take_endogenous_edits(const Syntax& place);
  void take_exogenous_edits(const Syntax& place);
  void hide_solution(const Syntax& command);

  Workspace& workspace_;
  SteadyStates& steady_states_;
  const ReadOptions& options_;
  std::array<Value, 2> initial_;         // as endval left them
  std::array<Exprs, 2> initial_as_set_;  // the same, before any edit in MATLAB
  bool has_typed_values_ = false;
  // Where whole columns of M_.endo_histval and of oo_.endo_simul were last assigned; empty if nowhere.
  std::string history_columns_;
  std::string path_columns_;
  std::optional<std::map<Symbol, Expr>> history_;
  std::optional<Series> series_;
  Simulation set_up_;
  std::array<Value, 2> made_;  // the two arrays as they were set up
  Value shocks_;               // likewise
  Value solved_;               // oo_.endo_simul after a solve
  Simulation last_;
  std::vector<Exprs> parameters_;
  Exprs guess_;
};

// Completes the file, whose declarations and equations it has.
void adopt_simulation(ModFile& file, const Simulation& chosen, const Simulations& simulations,
                      Workspace& workspace, const ReadOptions& options, Refusals& refusals);

}  // namespace episweep::dynare
