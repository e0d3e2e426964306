// The steps by which each scenario's numbers follow from its parameters, collected as a file is read.
//
// The file runs once, on formulas. Where it needs an actual number, as for the size of an array, it takes the
// *nominal* value, which the sweep's fixed values and the file's own give. If a swept parameter could change
// that number, whatever rests on it gets a *check*, and a scenario that fails the check is invalid.
#pragma once

#include "dynare/refusals.hpp"
#include "dynare/step_values.hpp"

namespace episweep::dynare {

// This is thrown for a number that the reader cannot work out. The reason continues "this depends on ".
struct NotKnown {
  std::string reason;
};

class StepList {
 public:
  // Says what a sweep gives in place of a value.
  struct Given {
    bool is_given = false;
    bool varies = false;
    std::optional<double> value = {};
  };

  StepList(Graph& graph, std::size_t most_steps)
      : graph_(graph), assumed_(graph.constant(1)), condition_(assumed_), most_steps_(most_steps) {}

  Graph& graph() const { return graph_; }
  Expr constant(double value) const { return graph_.constant(value); }
  // Refuses, at `place`, to go past the limits.
  void spend(std::size_t elements, const Syntax& place);
  std::size_t spent() const { return spent_; }

  // These add a step, and return the symbols of its results.
  Expr add_formula(Expr formula, const Syntax& place, const Given& given);
  Exprs add_root(Step step, const Syntax& place);
  Expr add_check(Expr holds, const Syntax& place, int reason, std::string complaint);
  // Returns the symbol of a declared parameter that has no value yet.
  Expr unassigned(int parameter, const Given& given);
  Expr not_known(const std::string& reason);

  bool varies(Expr formula) { return traits_of(formula).varies; }
  // Returns whether the formula uses the unknowns of a root that is being looked for.
  bool uses_unknowns(Expr formula) { return traits_of(formula).uses_unknowns; }
  // Returns null if the formula's value is known.
  const std::string* why_not_known(Expr formula);

  // Returns the value with the sweep's fixed numbers in place of the file's. Throws NotKnown.
  double nominal(Expr formula, const Syntax& place);
  // Returns the value with the file's numbers alone, or NaN if it has none.
  double value_in_file(Expr formula);
  // Returns the nominal value, and makes the present statement assume it.
  double decide(Expr formula, const Syntax& place);
  // Returns the condition under which the present statement runs.
  Expr& condition() { return condition_; }
  // Returns a formula that is `holds` in the scenarios that run the present statement, and 1 in the others.
  Expr wherever_run(Expr holds);
  // Adds a check that a condition, which holds nominally, holds wherever the present statement runs.
  Expr check_that(Expr holds, const Syntax& place);

  // These are the checks that the present statement assumes. A variable that it assigns inherits them.
  Expr assumed() const { return assumed_; }
  void assume(Expr checks) { assumed_ = both(assumed_, checks); }
  void assume_only(Expr checks) { assumed_ = checks; }
  Expr both(Expr checks, Expr more) const;
  // Keeps the formula's steps, whether or not the model uses them.
  void keep(Expr formula);
  void keep_assumed() { keep(assumed_); }

  // Returns, in their order, the steps that these formulas need and those that are kept.
  std::vector<Step> steps_for(Exprs roots) const;
  // Says of each step whether these values rest on it. An earlier steady state that only serves as the guess
  // for another does not count.
  std::vector<bool> needed_for(Exprs roots) const { return reach(std::move(roots), false); }
  int place_of(int result) const { return step_of_[result]; }
  // Returns whether a nominal value that depends on this result has been asked for.
  bool decides(int result) const;
  const Step& step_of(int result) const { return steps_[step_of_[result]]; }
  int result_count() const { return static_cast<int>(step_of_.size()); }

 private:
  struct Traits {
    bool varies = false;
    bool uses_unknowns = false;
    int not_known = -1;  // an index into reasons_
  };

  Traits traits_of(Expr formula);
  Traits traits_of(const Exprs& formulas);
  Exprs add(Step step, Traits traits, const Syntax& place);
  std::vector<bool> reach(Exprs roots, bool with_earlier_steady_states = true) const;

  Graph& graph_;
  std::vector<Step> steps_;
  std::vector<int> step_of_;  // by result
  StepValues nominal_{steps_, step_of_};
  StepValues in_file_{steps_, step_of_};
  bool has_fixed_values_ = false;
  std::vector<Traits> traits_;  // by node
  std::map<Symbol, Traits> symbol_traits_;
  Names reasons_;
  std::map<std::string, int> reason_places_;
  std::map<int, Expr> checks_;  // by their conditions
  Exprs kept_;
  Exprs decisions_;
  mutable std::vector<bool> deciding_;  // by step
  Expr assumed_;
  Expr condition_;
  std::size_t most_steps_;
  std::size_t spent_ = 0;
};

}  // namespace episweep::dynare
