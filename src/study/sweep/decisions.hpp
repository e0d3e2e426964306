// [optimise] and [calibrate], as a sweep file states them.
#pragma once

#include "spec/model.hpp"

namespace episweep {

struct SoughtParameter {
  std::string name;
  Interval bounds;
  std::string where;
  bool is_whole = false;
};

// A cap holds if `low` is at most `high`. A target is met if they are equal, and `low` is the outcome.
struct Comparison {
  std::string name;
  std::string where;
  Expr low;
  Expr high;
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
  // The outcome that each scenario has of its own.
  std::string own_objective() const { return across.empty() ? "objective" : "draw_objective"; }

  std::vector<SoughtParameter> calibrated;
  std::vector<Comparison> targets;
  std::string calibrate_where;

  std::vector<SoughtParameter> parameters;
  std::vector<Control> controls;
  std::vector<Comparison> caps;
  bool minimises = false;
  std::string optimise_where;
  std::string across;  // the dimension whose draws share one choice
  double tail = 1;     // see SearchTerms
  bool wants_regret = false;
  bool wants_own_optima = false;  // in place of the common one, to find the regret
};

struct Sweep;

// Makes the searches and their formulas. Call it once the sweep has given all else.
void plan_searches(Sweep& sweep);

}  // namespace episweep
