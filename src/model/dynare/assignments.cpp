#include "dynare/assignments.hpp"

namespace episweep::dynare {

int Assignments::next_ordinal(const std::string& name) const {
  return 1 + (histories_.contains(name) ? static_cast<int>(histories_.at(name).values.size()) : 0);
}

std::optional<ParameterValue> Assignments::find_restated(const std::string& name, Expr formula,
                                                         bool is_given) const {
  const std::optional<Replaces> answer = options_.assignment_of(name);
  if (!histories_.contains(name) || answer == Replaces::last) return std::nullopt;
  const History& history = histories_.at(name);
  if (answer == Replaces::all && is_given) return history.values.front();
  if (!history.ordinals.contains(formula.id)) return std::nullopt;
  return history.values[history.ordinals.at(formula.id) - 1];
}

void Assignments::add(const std::string& name, Expr formula, const ParameterValue& value) {
  History& history = histories_[name];
  history.values.push_back(value);
  history.ordinals[formula.id] = value.ordinal;
}

void Assignments::note_solved_with(const std::string& name, const ParameterValue& value) {
  if (value.result >= 0) histories_.at(name).solved_with.insert(value.ordinal);
}

ParameterValue Assignments::choose(const std::string& name, const ParameterValue& present,
                                   const std::vector<bool>& needed) const {
  const std::optional<Replaces> answer = options_.assignment_of(name);
  if (present.ordinal <= 1 || answer == Replaces::last) return present;
  const History& history = histories_.at(name);
  std::vector<ParameterValue> earlier;
  std::copy_if(history.values.begin(), history.values.begin() + present.ordinal - 1,
               std::back_inserter(earlier), [&](const ParameterValue& value) {
                 return needed[steps_.place_of(value.result)] || steps_.decides(value.result);
               });
  if (earlier.empty()) return present;
  if (answer == Replaces::first) return earlier.front();
  // In a homotopy the file solves with one value after another, on the way to the one that it means.
  const bool ends_homotopy =
      std::distance(history.solved_with.begin(), history.solved_with.lower_bound(present.ordinal)) >= 2;
  if (ends_homotopy) {
    const double goal = steps_.value_in_file(result_of(present));
    const auto stated = std::ranges::find_if(earlier, [&](const ParameterValue& value) {
      return std::fabs(steps_.value_in_file(result_of(value)) - goal) <= 1e-12 * std::fabs(goal);
    });
    if (stated == earlier.end()) return present;
    if (steps_.needed_for({result_of(present)})[steps_.place_of(stated->result)])
      return choose(name, *stated, needed);
  }
  ParameterValue unclear = present;
  unclear.question = ask(name, earlier.front(), present);
  return unclear;
}

std::string Assignments::ask(const std::string& name, const ParameterValue& first,
                             const ParameterValue& last) const {
  return fmt::format(
      R"(the file gives {0} more than one value, and the solve rests on both {1} (at {2}) and {3} (at {4}). Say which is meant: write assignment.{0} = "first" or "last" in the sweep file, or "all" to replace every one)",
      name, quote(first.text), steps_.step_of(first.result).where, quote(last.text),
      steps_.step_of(last.result).where);
}

}  // namespace episweep::dynare
