// An HDF5 object's attributes that are one number or one text.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace episweep {

using Attribute = std::variant<std::int64_t, double, std::string>;

// The attributes are kept in the order in which they were set.
struct Attributes {
  std::vector<std::pair<std::string, Attribute>> items;

  void set(const std::string& name, Attribute value);
  void erase(std::string_view name);
  const Attribute* find(std::string_view name) const;
  std::string text(std::string_view name) const;  // empty if absent
  double number(std::string_view name) const;     // NaN if absent
};

}  // namespace episweep
