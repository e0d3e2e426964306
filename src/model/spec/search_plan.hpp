// What [calibrate] and [optimise] add to a study.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "batch/search.hpp"
#include "episweep/status.hpp"
#include "spec/model_spec.hpp"

namespace episweep {

namespace codegen {
class UserSolver;
}

// An input that is chosen in every period, or in some.
struct Control {
  bool has_periods() const { return periods.low > -infinity; }
  bool is_always_free() const { return !has_periods() && every == 1; }

  std::string name;
  Interval bounds;
  std::string where;
  Interval periods = {-infinity, infinity};  // the first and the last, in the model's time
  int every = 1;                             // it keeps each value for so many periods
};

// A choice of controls, as formulas of the model's paths that are smooth but for kinks.
struct ControlProblem {
  struct Choice {
    Interval bounds;
    Expr first_period;
    Expr last_period;
    double every;
  };

  std::vector<Choice> choices;
  Expr objective;  // to be maximised, together with
  Exprs lowest;    // the lowest value of each of these paths
  Exprs gaps;      // each is to be at most 0; the paths come before the numbers
  Expr learnt_in;
  bool is_for_trials;  // of a search across draws
  std::string where;
};

// None of its searches has its problems yet.
struct SearchPlan {
  // A scenario ends with this status and reason if a search puts 1 in the column.
  struct Failure {
    ColumnId column;
    Status status;
    int reason;
  };
  // The solver that chooses the controls.
  struct Planner {
    std::shared_ptr<const codegen::UserSolver> solver;
    std::vector<int> input_columns;  // which follow each other
  };

  bool is_empty() const { return chosen.empty(); }

  // In each of these lists, a trial of one search makes the later ones.
  std::vector<Search> per_scenario;
  std::vector<Search> common;    // those that all of a cell's draws share
  std::map<int, double> chosen;  // the columns that searches give, and their values until they do
  std::vector<Failure> failures;
  std::vector<std::string> target_outcomes;
  // By the column of a diagnostic nearest_NAME, the words that go before its constraint or target.
  std::map<int, std::string> nearest_meanings;
  int on_kink = -1;  // the column that says so of an optimum

  // The rest is for a search that gives the controls.
  std::optional<ControlProblem> control_problem;
  Planner planner;
  int given_path = -1;  // the first control's values, which is how kernels find those paths
};

}  // namespace episweep
