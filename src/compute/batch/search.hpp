// A search for the parameters that meet targets, or for the best parameters or controls. It knows no model,
// but only which columns and paths of a problem it gives and reads.
#pragma once

#include <memory>
#include <vector>

#include "planner/fields.hpp"

namespace episweep {

struct Problem;

// A parameter, or a control in every period.
struct Unknown {
  int place;  // its column, or its given path
  double low;
  double high;
  double start;  // a control's is NaN, which stands for the path that it would have had
  bool is_whole = false;
  bool jumps = false;  // whether the results jump as it moves, so that it has no gradient
};

// What a trial tells of a target, a constraint or a part of the objective.
struct Measure {
  enum class Role : int {
    peak,   // the gap's highest value over time is taken off the objective
    cap,    // the gap is to be at most 0
    target  // the gap is to be 0
  };

  Role role;
  bool is_path;
  // These two are columns or paths. The terms are the size that the gap would have if nothing cancelled.
  int gap = -1;
  int terms = -1;
  // The rest are columns.
  int side = -1;     // has what is capped or aimed at
  int nearest = -1;  // gets that, where it cannot be met
  int price = -1;    // gets a cap's shadow price
};

// The columns by which a search for parameters prices a cap, its own or an inner search's, at a kink.
struct Loosener {
  int amount;  // is taken off the gap
  int terms;   // the largest over time
  int price;
};

// Where the solver that chooses controls gets its inputs.
struct PlannerTerms {
  kernels::planner::Fields fields;
  int first_input;         // of the scenario's columns that hold them
  int first_choice_input;  // among them
  bool needs_solution;     // whether they are known only once the scenario is solved
};

// Each integer here is a column, or -1.
struct SearchTerms {
  int objective = -1;  // to be maximised, without the peaks. A calibration has none
  // These columns get 1 where a search fails in that way.
  int infeasible = -1;
  int unfinished = -1;
  int arbitrary = -1;     // many answers would do as well
  int undetermined = -1;  // a doubt: the objective does not tell every control's value
  int on_kink = -1;       // the optimum is not smooth, so the envelope theorem does not hold
  // A search for controls says by how much it misses its caps, and one for parameters around it reads that.
  int miss = -1;
  int inner_miss = -1;
  int outer_kink = -1;  // the other way round, on_kink

  bool of_controls = false;
  bool may_be_unmoved = false;  // only the best value is wanted, and not the choice
  double tail = 1;  // the objective is the mean over this share of the draws, the worst. 0: the one worst
  double tolerance = 0;  // of a target, as a share of its terms
  PlannerTerms planning = {};
};

struct Search : SearchTerms {
  std::vector<Unknown> unknowns;
  std::vector<Measure> measures;  // the peaks, the caps on paths, and then the rest
  std::vector<Loosener> looseners = {};
  std::shared_ptr<const Problem> trial = {};  // the model's own solver, at each point
  // A search for controls also has the problem that gives its planner's inputs, and the planner. Across draws
  // that makes trials, and the last problem makes them with no derivatives.
  std::shared_ptr<const Problem> planner_inputs = {};
  std::shared_ptr<const Problem> planner = {};
  std::shared_ptr<const Problem> planner_values = {};
};

}  // namespace episweep
