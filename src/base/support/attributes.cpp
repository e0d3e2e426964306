#include "support/attributes.hpp"

#include <algorithm>
#include <limits>

namespace episweep {

void Attributes::set(const std::string& name, Attribute value) {
  erase(name);
  items.emplace_back(name, std::move(value));
}

void Attributes::erase(std::string_view name) {
  std::erase_if(items, [&](const auto& item) { return item.first == name; });
}

const Attribute* Attributes::find(std::string_view name) const {
  const auto found =
      std::find_if(items.begin(), items.end(), [&](const auto& item) { return item.first == name; });
  return found == items.end() ? nullptr : &found->second;
}

std::string Attributes::text(std::string_view name) const {
  const auto* text = std::get_if<std::string>(find(name));
  return text == nullptr ? "" : *text;
}

double Attributes::number(std::string_view name) const {
  if (const auto* whole = std::get_if<std::int64_t>(find(name))) return static_cast<double>(*whole);
  const auto* number = std::get_if<double>(find(name));
  return number == nullptr ? std::numeric_limits<double>::quiet_NaN() : *number;
}

}  // namespace episweep
