// Dynare's `steady`: from a _steadystate.m, from steady_state_model, or by a search from the present values.
#pragma once

#include "dynare/workspace.hpp"

namespace episweep::dynare {

class SteadyStates {
 public:
  struct Point {
    Exprs endogenous;
    Exprs parameters;
    Exprs exogenous = {};
  };

  struct Found {
    Point point;
    Exprs parameters_before;  // which the formulas may have changed
    bool is_from_formulas = false;
    bool is_checked = true;
  };

  struct Search {
    Step step;
    Point unknowns;  // the point in terms of the step's unknowns
  };

  explicit SteadyStates(Workspace& workspace);

  void find(const Syntax& command);
  // Works the steady state out by the file's formulas, with no check that they are right.
  void work_out(const Syntax& command);
  // Reads a homotopy_setup from after its opening. The next `find` then works its way to the block's values.
  void read_homotopy(Cursor& cursor);
  // Returns whether the file has formulas for the steady state, and a value has changed since they were run.
  bool is_out_of_date(const Syntax& place) const;
  // Returns where those formulas stand.
  std::string where() const;
  // Runs Dynare's `resid`.
  void find_residuals(const Syntax& command);

  const std::optional<Found>& last() const { return last_; }
  // Returns whether `steady` has found this value for the endogenous variable, or has checked it.
  bool has_found(int variable, Expr value) const { return found_.contains({variable, value.id}); }
  // Makes the point the present one, and returns what the formulas make of it.
  Point work_out_at(const Point& point, const Syntax& place);
  std::vector<Equation> static_equations(const Syntax& place, const Point& point) const;
  Search set_up_search(Point guess, const Syntax& place) const;
  Point solve(const Search& search, const Syntax& place);

 private:
  struct HomotopyRange {
    Symbol symbol;
    Expr from;  // none for the present value
    Expr to;
  };

  Exprs all_values(const Syntax& place) const;
  void remember(Found found);
  Point present_point(const Syntax& place) const;
  void find_once(const Syntax& command);
  void run_block();
  matlab::Values call_function(const Value& endogenous, const Syntax& command);
  Expr run_function(const Syntax& command);
  void check(const Syntax& command);
  Exprs find_root(Exprs equations, Exprs guesses, const Syntax& command);

  // planner_steady_state.cpp
  Point try_formulas(Point point, matlab::RootSearch& search, const Syntax& command);
  Exprs planners_conditions(const Point& point, const Syntax& command) const;
  void fit_multipliers(const Syntax& command);
  void choose_instruments(const Syntax& command);

  Workspace& workspace_;
  std::string function_;  // the name of the _steadystate.m, if there is one
  std::vector<HomotopyRange> homotopy_;
  Exprs worked_out_for_;
  Exprs checked_for_;
  std::optional<Found> last_;
  std::set<std::pair<int, int>> found_;  // each variable with the node of its value
  Expr failure_;                         // the flag of failure that the function last returned
};

}  // namespace episweep::dynare
