// The steps by which each scenario's numbers follow from its parameters, as a file is read.
//
// The file runs once, on formulas. Where it needs an actual number, as for the size of an array, it takes the
// one that the sweep's fixed values and the file's own give. If a swept parameter could change that number,
// whatever rests on it gets a check, and a scenario that fails the check is invalid.
#pragma once

#include "dynare/refusals.hpp"
#include "dynare/step_values.hpp"

namespace episweep::dynare {

// A number is needed that the reader cannot work out. The reason continues "this depends on ".
struct NotKnown {
  std::string reason;
};

class StepList {
 public:
  // What a sweep gives in place of a value.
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

  // Each returns what stands for its results.
  Expr add_formula(Expr formula, const Syntax& place, const Given& given);
  Exprs add_root(Step step, const Syntax& place);
  Expr add_check(Expr holds, const Syntax& place, int reason, std::string complaint);
  // A declared parameter that has no value yet.
  Expr unassigned(int parameter, const Given& given);
  Expr not_known(const std::string& reason);

  bool varies(Expr formula) { return traits_of(formula).varies; }
  // Whether it depends on the unknowns of a root that is being looked for.
  bool is_on_trial(Expr formula) { return traits_of(formula).is_on_trial; }
  // Null if it is known.
  const std::string* why_not_known(Expr formula);

  // With the sweep's fixed values. Throws NotKnown.
  double nominal(Expr formula, const Syntax& place);
  // With the file's values alone; NaN if it has none.
  double own_value(Expr formula);
  // The nominal value, which the present statement then assumes.
  double decide(Expr formula, const Syntax& place);
  // The condition under which the present statement runs.
  Expr& condition() { return condition_; }
  // 1 where `holds` is, and in the scenarios that do not run the present statement.
  Expr wherever_run(Expr holds);
  // A check that a condition, which holds nominally, holds in each scenario that runs the present statement.
  Expr check_that(Expr holds, const Syntax& place);

  // The checks that the present statement assumes. What it assigns takes them along.
  Expr assumed() const { return assumed_; }
  void assume(Expr checks) { assumed_ = both(assumed_, checks); }
  void assume_only(Expr checks) { assumed_ = checks; }
  Expr both(Expr checks, Expr more) const;
  // Keeps its steps, whether or not the model uses them.
  void keep(Expr formula);
  void keep_assumed() { keep(assumed_); }

  // The steps that these need, in their order.
  std::vector<Step> steps_for(Exprs roots) const;
  // Says of each step whether these values rest on it. An earlier steady state that only serves as the guess
  // for another does not count.
  std::vector<bool> needed_for(Exprs roots) const { return reach(std::move(roots), false); }
  int place_of(int result) const { return step_of_[result]; }
  // Whether a decision was made from it.
  bool decides(int result) const;
  const Step& step_of(int result) const { return steps_[step_of_[result]]; }
  int result_count() const { return static_cast<int>(step_of_.size()); }

 private:
  struct Traits {
    bool varies = false;
    bool is_on_trial = false;
    int not_known = -1;  // a reason
  };

  Traits traits_of(Expr formula);
  Traits traits_of(const Exprs& formulas);
  Exprs add(Step step, Traits traits, const Syntax& place);
  std::vector<bool> reach(Exprs roots, bool with_earlier_steady_states = true) const;

  Graph& graph_;
  std::vector<Step> steps_;
  std::vector<int> step_of_;  // by result
  StepValues nominal_{steps_, step_of_};
  StepValues own_{steps_, step_of_};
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
