// Dynare's `steady`: from a _steadystate.m, from steady_state_model, or by a search from the present values.
#pragma once

#include "dynare/workspace.hpp"

namespace episweep::dynare {

class SteadyStates {
 public:
  explicit SteadyStates(Workspace& workspace);

  void find(const Syntax& command);
  // By the formulas, with no check that they are right.
  void work_out(const Syntax& command);
  // From after the block's opening to after its end. The next `find` then works its way to the block's
  // values.
  void read_homotopy(Cursor& cursor);
  // Whether the file gives the steady state by formulas, and a value has changed since they were worked out.
  bool is_out_of_date(const Syntax& place) const;
  // Those formulas' place.
  std::string where() const;

 private:
  struct Passage {
    Symbol symbol;
    Expr from;  // none for the present value
    Expr to;
  };

  struct Point {
    Exprs endogenous;
    Exprs parameters;
  };

  Exprs all_values(const Syntax& place) const;
  std::vector<Equation> static_equations(const Syntax& place, const Point& point) const;
  Point present_point(const Syntax& place) const;
  void find_once(const Syntax& command);
  void search(const Syntax& command);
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
  std::string function_;  // its name, if there is one
  std::vector<Passage> homotopy_;
  Exprs worked_out_for_;
  Exprs checked_for_;
  Expr failure_;  // what the function last said of itself
};

}  // namespace episweep::dynare
