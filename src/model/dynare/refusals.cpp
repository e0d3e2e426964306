#include "dynare/refusals.hpp"

namespace episweep::dynare {
namespace {

constexpr std::size_t most_refusals = 100;
constexpr const char* follows_refusal = "what is refused at ";

void add_once(Names& messages, const std::string& message) {
  if (messages.size() <= most_refusals && !contains(messages, message)) messages.push_back(message);
}

}  // namespace

InputError refusal_at(const Syntax& place, const std::string& message) {
  return *refusal_of([&] { place.refuse("{}", message); });
}

void refuse_past_limit(const Syntax& place, const std::string& message) {
  throw PastLimit(refusal_at(place, message).what());
}

std::string refused_at(const Syntax& place) { return follows_refusal + place.where(); }

// What only follows from an earlier refusal would bury the one thing that the user must mend.
void Refusals::add_to(Names& messages, const std::string& message) {
  if ((has_any() || !pending_.empty()) && message.find(follows_refusal) != std::string::npos) return;
  for (auto& [reason, is_reported] : is_reported_) {
    if (message.find(reason) != std::string::npos && std::exchange(is_reported, true)) return;
  }
  add_once(messages, message);
}

void Refusals::add(const InputError& error) {
  confirm();
  add_to(certain_, error.what());
}

void Refusals::add_if_solved(const InputError& error) { add_to(pending_, error.what()); }

void Refusals::collect(const std::function<void()>& action) {
  if (const std::optional<InputError> refusal = refusal_of(action)) add(*refusal);
}

void Refusals::confirm() {
  for (const std::string& message : std::exchange(pending_, {})) add_once(certain_, message);
}

void Refusals::throw_if_any() const {
  if (certain_.empty()) return;
  if (certain_.size() == 1) throw InputError(certain_[0]);
  Names shown = certain_;
  shown.resize(std::min(shown.size(), most_refusals));
  throw InputError(fmt::format("{}{} things stand in the way.\n{}",
                               certain_.size() > most_refusals ? "more than " : "", shown.size(),
                               join(shown, "\n")));
}

}  // namespace episweep::dynare
