// A search that the host leads: for the parameters that meet targets, or for the best parameters or controls.
// It knows no model, but only which columns and paths of a problem it gives and reads.
#pragma once

#include <memory>
#include <vector>

namespace episweep {

struct Problem;

// A parameter, or a control in every period.
struct Unknown {
  int place;  // its column, or its given path
  double low;
  double high;
  double start;
  bool is_whole = false;
  bool jumps = false;  // whether the results jump as it moves, so that it has no gradient
};

// What a trial tells of a target, a constraint or a part of the objective.
struct Measure {
  enum class Role : int {
    target,  // it is to be 0
    cap,     // it is to be at most 0
    lowest   // its lowest value over time adds to the objective
  };

  Role role;
  bool is_path;
  int value;        // its column or path, as is the weight's
  int scale = -1;   // the column of the size that its errors are measured against
  int weight = -1;  // in the sum whose gradient a trial gives
  int price = -1;   // the column that gets a cap's shadow price
};

// Each integer here is a column, or -1.
struct SearchTerms {
  int objective = -1;  // to be maximised, without the measures' part. A calibration has none
  int objective_weight = -1;
  // These columns get 1 where a search fails in that way.
  int infeasible = -1;
  int unfinished = -1;
  int undetermined = -1;  // a doubt: the objective does not tell every control's value

  bool of_controls = false;
  double tail = 1;  // the objective is the mean over this share of the draws, the worst. 0: the one worst
  double tolerance = 0;  // of a target, as a share of its scale
};

struct Search : SearchTerms {
  // Returns the path in which a trial has its derivatives by a control.
  int gradient_path(std::size_t control) const {
    return unknowns[control].place + static_cast<int>(unknowns.size());
  }

  std::vector<Unknown> unknowns;
  std::vector<Measure> measures;
  std::shared_ptr<const Problem> trial = {};  // what is solved at each point
};

}  // namespace episweep
