// Collects all that is wrong with a file, to be reported at once.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <utility>

#include "expression/syntax.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace episweep::dynare {

// A limit is reached, so reading cannot go on to look for more mistakes.
class PastLimit : public InputError {
 public:
  using InputError::InputError;
};

// Returns what place.refuse would throw.
InputError refusal_at(const Syntax& place, const std::string& message);
[[noreturn]] void refuse_past_limit(const Syntax& place, const std::string& message);

// Returns the reason why a value is not known if the statement that should have set it was refused.
std::string refused_at(const Syntax& place);

class Refusals {
 public:
  // Adds a refusal once, though a loop may come by it again.
  void add(const InputError& error);
  // Adds a refusal that counts only if the model is solved after it, which `confirm` announces.
  void add_if_solved(const InputError& error);
  void confirm();
  // Runs the action, and adds its refusal if it throws one.
  void collect(const std::function<void()>& action);
  // Of the refusals that give this reason for a value that is not known, only the first is reported.
  void report_once(const std::string& reason) { is_reported_.try_emplace(reason, false); }

  bool has_any() const { return !certain_.empty(); }
  void throw_if_any() const;

 private:
  void add_to(Names& messages, const std::string& message);

  std::map<std::string, bool> is_reported_;  // by reason
  Names certain_;
  Names pending_;
};

// Runs `action`, and returns its refusal, if any, in place of throwing it.
template <class Action>
std::optional<InputError> refusal_of(Action action) {
  try {
    action();
  } catch (const PastLimit&) {
    throw;
  } catch (const InputError& error) {
    return error;
  }
  return std::nullopt;
}

}  // namespace episweep::dynare
