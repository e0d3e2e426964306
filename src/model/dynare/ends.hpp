// How a simulation's initial and terminal values follow a sweep, beyond what the file's own statements do.
#pragma once

#include "dynare/simulations.hpp"

namespace episweep::dynare {

// Gives the terminal values for the formulas under [exogenous], by solving the file's last steady state
// again. That changes the workspace, so it must come after the file's last statement.
class PathEnds {
 public:
  PathEnds(Simulation& simulation, Workspace& workspace, SteadyStates& steady_states,
           const ReadOptions& options, const Syntax& place);

  void follow_paths();

  // Returns whether the solution depends on the variable's terminal value, which is otherwise only a guess.
  bool needs_terminal(Symbol variable) const;
  // Returns whether the solution depends on a terminal value of that steady state.
  bool rests_on(const SteadyStates::Found& last) const;
  // Returns the search for the steady state that holds once people have learnt of every path.
  SteadyStates::Search final_search(const SteadyStates::Point& guess) {
    return search_with_paths(guess, never());
  }

 private:
  using Point = SteadyStates::Point;
  using Search = SteadyStates::Search;

  int count() const { return static_cast<int>(simulation_.boundaries[kind::endogenous].size()); }
  Expr now() const { return graph_.symbol({kind::now}, true); }
  Expr never() const { return graph_.constant(Shock::for_ever); }
  bool reads_at_rest(Symbol variable) const;
  bool is_rule(int exogenous) const;
  Expr replaceable(std::map<int, int>& results, int exogenous, Expr in_file);
  Expr learnt_in(int exogenous);
  Expr once_learnt(int exogenous, Expr period, Expr value, Expr before);
  Exprs expected_ends(Exprs values, Expr period);
  Search search_with_paths(Point guess, Expr period);
  Point solve_for_paths(const SteadyStates::Found& last, Expr period);
  Point expected_steady_state(const SteadyStates::Found& last);

  Simulation& simulation_;
  Workspace& workspace_;
  SteadyStates& steady_states_;
  const Syntax& place_;
  ModFile& file_;
  StepList& steps_;
  Graph& graph_;
  std::map<int, const GivenPath*> paths_;  // by exogenous variable
};

// Finds where the file's own scenario starts or ends at rest in numbers that no `steady` gave. With
// ends = "steady" those are solved again, and otherwise they are listed in the file's `typed_ends`.
void follow_typed_ends(Simulation& simulation, Workspace& workspace, SteadyStates& steady_states,
                       PathEnds& paths, const ReadOptions& options, const Syntax& place);

}  // namespace episweep::dynare
