// What [calibrate] and [optimise] add to a study, where the host leads the search.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "batch/search.hpp"
#include "episweep/status.hpp"
#include "spec/model_spec.hpp"

namespace episweep {

// An input that is chosen in every period.
struct Control {
  std::string name;
  Interval bounds;
  std::string where;
};

// None of its searches has the problem of its trials yet.
struct SearchPlan {
  // A scenario ends with this status and reason if a search puts 1 in the column.
  struct Failure {
    ColumnId column;
    Status status;
    int reason;
  };
  // A search gives a control's values in one path, and a trial returns the gradient by them in another.
  struct ControlPaths {
    PathId values;
    PathId gradient;
  };

  bool is_empty() const { return chosen.empty(); }

  std::vector<Search> per_scenario;  // the searches that each scenario makes, in order
  std::optional<Search> common;      // the one that all of a cell's draws share
  std::map<int, double> chosen;      // the columns that searches give, and their values until they do
  std::vector<Failure> failures;
  std::vector<std::string> target_outcomes;

  // The rest is for a search that gives the controls.
  std::vector<ControlPaths> controls;
  int given_path = -1;             // the first control's values, which is how kernels find those paths
  std::optional<Expr> weighted;    // the number whose gradient a trial gives
  int weight_paths = 0;            // how many paths of weights it reads; they follow the model's own paths
  std::optional<Adjoint> adjoint;  // a generated solver has it built in
};

}  // namespace episweep
