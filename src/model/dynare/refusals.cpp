#include "dynare/refusals.hpp"

namespace episweep::dynare {
namespace {

constexpr std::size_t most_refusals = 100;

void add_once(Names& messages, const std::string& message) {
  if (messages.size() <= most_refusals && !contains(messages, message)) messages.push_back(message);
}

}  // namespace

void refuse_past_limit(const Syntax& place, const std::string& message) {
  try {
    place.source->refuse_at(place.offset, message);
  } catch (const InputError& error) {
    throw PastLimit(error.what());
  }
}

void Refusals::add(const InputError& error) {
  confirm();
  add_once(certain_, error.what());
}

void Refusals::add_if_solved(const InputError& error) { add_once(pending_, error.what()); }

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
