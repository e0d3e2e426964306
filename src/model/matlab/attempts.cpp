// try and catch. An error that MATLAB itself would raise leads to the catch. Where episweep cannot tell
// whether a statement fails, both ways run, and what they leave different is not known.
#include "matlab/interpreter.hpp"

namespace episweep::dynare::matlab {

void Interpreter::fail_if_trying(const MatlabError& error) const {
  if (attempt_ == nullptr) return;
  if (condition_ == attempt_->condition) throw Failed{};
  // Only the scenarios that take the present branch fail.
  if (steps_.why_not_known(condition_) == nullptr) throw NeedsDecision{};
  throw InputError(error.what());
}

void Interpreter::note_possible_failure(const std::string& reason) {
  if (attempt_ != nullptr && attempt_->doubt.empty()) attempt_->doubt = reason;
}

Interpreter::Flow Interpreter::run_attempt(std::span<const Statement> body,
                                           const std::function<Flow()>& recover) {
  for (std::size_t i = 0; i < body.size(); ++i) {
    Attempt attempt{condition_};
    std::optional<Flow> flow;
    try {
      const Setting trying(attempt_, &attempt);
      flow = run_recovering(body[i]);
    } catch (const Failed&) {  // NOLINT(bugprone-empty-catch): it leaves no flow
    }
    if (attempt.doubt.empty() && flow == Flow::next) continue;
    if (attempt.doubt.empty()) return flow ? *flow : recover();
    const std::string reason = fmt::format("whether the statement at {} fails, which rests on {}",
                                           body[i].place.where(), attempt.doubt);
    const auto recover_midway = [&] { return forget_targets(body[i], reason, true), recover(); };
    if (!flow) return recover_midway();
    return branch(
        steps_.not_known(reason), body[i].place,
        [&] { return flow == Flow::next ? run_attempt(body.subspan(i + 1), recover) : *flow; },
        recover_midway);
  }
  return Flow::next;
}

Interpreter::Flow Interpreter::run_try(const Statement& statement) {
  return run_attempt(statement.bodies[0], [&] {
    for (const Syntax& name : statement.parts)
      write(name.word, make_not_known("the error that is caught at " + name.where()));
    return statement.bodies.size() > 1 ? run(statement.bodies[1]) : Flow::next;
  });
}

void Interpreter::try_text(const std::string& text, const std::string& otherwise, const Syntax& place) {
  steps_.keep_assumed();
  run_attempt(parse_statements(source_of(text, place)),
              [&] { return run(parse_statements(source_of(otherwise, place))); });
}

}  // namespace episweep::dynare::matlab
