// The assignments of each name that a sweep can give. Sweeping a name equals editing the file, so where there
// are several, this decides which one the sweep's value replaces, or finds that the user must say.
#pragma once

#include "dynare/step_list.hpp"

namespace episweep::dynare {

class Assignments {
 public:
  Assignments(const ReadOptions& options, StepList& steps) : options_(options), steps_(steps) {}

  // Returns the ordinal that a new assignment of the name would have.
  int next_ordinal(const std::string& name) const;
  // Returns the earlier assignment that this formula only states again, if there is one.
  std::optional<ParameterValue> find_restated(const std::string& name, Expr formula, bool is_given) const;
  void add(const std::string& name, Expr formula, const ParameterValue& value);
  // Notes that a steady state or a simulation is solved with this value.
  void note_solved_with(const std::string& name, const ParameterValue& value);

  // Returns the assignment that a sweep of the name replaces. `present` holds at the chosen solve, and
  // `needed` says of each step whether that solve rests on it.
  ParameterValue choose(const std::string& name, const ParameterValue& present,
                        const std::vector<bool>& needed) const;

 private:
  struct History {
    std::vector<ParameterValue> values;
    std::map<int, int> ordinals;  // by the node of the formula
    std::set<int> solved_with;    // ordinals
  };

  Expr result_of(const ParameterValue& value) const {
    return steps_.graph().symbol({kind::result, value.result});
  }
  std::string ask(const std::string& name, const ParameterValue& first, const ParameterValue& last) const;

  const ReadOptions& options_;
  StepList& steps_;
  std::map<std::string, History> histories_;
};

}  // namespace episweep::dynare
