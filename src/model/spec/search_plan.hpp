// What [calibrate] and [optimise] add to a model, where the host leads the search.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "batch/search.hpp"
#include "episweep/status.hpp"
#include "expression/graph.hpp"

namespace episweep {

// An input that is chosen in every period.
struct Control {
  std::string name;
  Interval bounds;
  std::string where;
};

// None of its searches has its trials' problem yet.
struct SearchPlan {
  // A column whose 1 ends a scenario.
  struct Failure {
    int column;
    Status status;
    int reason;
  };
  // What a trial needs if the model has a stage of its own for the gradient. These stay on the back end.
  struct GradientStage {
    int stage;
    std::vector<int> columns;
    std::vector<int> paths;
  };

  bool is_empty() const { return chosen.empty(); }

  std::vector<Search> own;       // that each scenario makes, in order
  std::optional<Search> common;  // to all of a cell's draws
  std::map<int, double> chosen;  // the columns that searches give, and their values until they do
  std::vector<Failure> failures;
  std::vector<std::string> target_outcomes;
  int given_path = -1;  // see ProblemShape
  std::optional<GradientStage> gradient;
};

}  // namespace episweep
