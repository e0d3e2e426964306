// [optimise] and [calibrate], as a sweep file states them.
#pragma once

#include "spec/search_plan.hpp"

namespace episweep {

struct SoughtParameter {
  std::string name;
  Interval bounds;
  std::string where;
  bool is_whole = false;
};

struct Decisions {
  bool optimises() const { return !parameters.empty() || !controls.empty(); }
  // Whether a search finds this parameter.
  bool seeks(const std::string& name) const {
    return std::ranges::count(calibrated, name, &SoughtParameter::name) +
               std::ranges::count(parameters, name, &SoughtParameter::name) >
           0;
  }
  bool is_common() const { return !across.empty() && !wants_own_optima; }
  // Returns the name of the outcome that holds each scenario's own value of the objective.
  std::string own_objective() const { return across.empty() ? "objective" : "draw_objective"; }

  std::vector<SoughtParameter> calibrated;

  std::vector<SoughtParameter> parameters;
  std::vector<Control> controls;
  bool minimises = false;
  std::string optimise_where;
  std::string across;  // the dimension whose draws share one choice
  double tail = 1;     // see SearchTerms
  bool wants_regret = false;
  bool wants_own_optima = false;  // in place of the common one, to find the regret
};

}  // namespace episweep
