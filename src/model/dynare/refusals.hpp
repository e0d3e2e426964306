// All that is wrong with a file, to be reported at once.
#pragma once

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

[[noreturn]] void refuse_past_limit(const Syntax& place, const std::string& message);

class Refusals {
 public:
  // One for each place, though a loop may come by it again.
  void add(const InputError& error);
  // One that counts only if the model is solved after it.
  void add_if_solved(const InputError& error);
  void confirm();

  bool has_any() const { return !certain_.empty(); }
  bool has_pending() const { return !pending_.empty(); }
  void throw_if_any() const;

 private:
  Names certain_;
  Names pending_;
};

// Runs `action`, and turns its refusal into the returned value.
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
