#include "spec/declaration.hpp"

#include <algorithm>
#include <cmath>

#include "spec/cube_attributes.hpp"
#include "spec/declare.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

template <class Item, class Key, class Member>
const Item* find_in(const std::vector<Item>& items, const Key& key, Member member) {
  const auto found = std::ranges::find(items, key, member);
  return found == items.end() ? nullptr : &*found;
}

const Output& require_output(const std::vector<Output>& outputs, std::string_view wanted,
                             std::string_view lack, std::string_view where) {
  if (const Output* found = find_output(outputs, wanted)) return *found;
  Names names;
  for (const Output& output : outputs) names.push_back(output.name);
  refuse(where, "{} {}. {}", lack, quote(wanted), suggest(wanted, names));
}

}  // namespace

const Output* find_output(const std::vector<Output>& outputs, std::string_view name) {
  return find_in(outputs, name, &Output::name);
}

bool is_reserved(std::string_view name) {
  static const Names reserved = split(
      "t and or not in status reason iterations residual doubts worst_equation worst_period "
      "worst_operation undetermined_variable log_likelihood sample row scenario source_scenario week "
      "day period observation regions CLASS NAME coordinates",
      ' ');
  return name.starts_with("path_") || contains(reserved, name) || attribute::is_listed(name);
}

std::string Range::describe() const {
  if (low == -infinity) return "a finite number";
  const std::string lower = fmt::format("{} {:g}", excludes_low ? "above" : "at least", low);
  if (high == infinity) return excludes_high ? lower : lower + ", or none";
  if (!excludes_low && !excludes_high) return fmt::format("from {:g} to {:g}", low, high);
  return fmt::format("{} and {} {:g}", lower, excludes_high ? "below" : "at most", high);
}

bool Parameter::accepts(double value) const {
  return range.holds(value) && (kind != Kind::whole || value == std::floor(value));
}

std::optional<std::string> Parameter::complaint(double value) const {
  if (accepts(value)) return std::nullopt;
  const bool like_percentage = range.high == 1 && value > 1 && value <= 100;
  return fmt::format(
      "{} = {} is out of range. It must be {}{}{}", name, value, kind == Kind::whole ? "a whole number " : "",
      range.describe(),
      like_percentage ? fmt::format(" (a fraction: write {:g} for {:g}%)", value / 100, value) : "");
}

const Parameter* Declaration::find_parameter(std::string_view wanted) const {
  return find_in(parameters, wanted, &Parameter::name);
}

const PolicyPath* Declaration::find_policy_path(std::string_view wanted) const {
  return find_in(policy_paths, wanted, &PolicyPath::name);
}

std::optional<std::string> Declaration::count_file_notes(std::string_view how) const {
  if (file_notes.empty()) return std::nullopt;
  return fmt::format("reading {} gave {}, such as on what is skipped or loaded. See {}", name,
                     count_of(file_notes.size(), "note"), how);
}

const Parameter* Declaration::region() const {
  const Parameter* found = find_parameter("region");
  return found != nullptr && found->is_label() ? found : nullptr;
}

const Parameter* Declaration::parameter_in(int column) const {
  return find_in(parameters, column, &Parameter::column);
}

const Parameter& Declaration::parameter(std::string_view wanted, std::string_view where) const {
  if (const Parameter* found = find_parameter(wanted)) return *found;
  refuse(where, "{} has no parameter {}. {}", name, quote(wanted), suggest(wanted, parameter_names()));
}

const Output& Declaration::outcome(std::string_view wanted, std::string_view where) const {
  return require_output(outcomes, wanted, name + " has no outcome", where);
}

const Output& Declaration::path(std::string_view wanted, std::string_view where) const {
  return require_output(paths, wanted, name + " has no path", where);
}

Names Declaration::parameter_names() const {
  Names names;
  for (const Parameter& other : parameters) names.push_back(other.name);
  return names;
}

std::vector<Reason> Declaration::all_reasons() const {
  std::vector<Reason> all{EPISWEEP_COMMON_REASONS(EPISWEEP_DECLARE_REASON)};
  all.insert(all.end(), reasons.begin(), reasons.end());
  all.insert(all.end(), last_reasons.begin(), last_reasons.end());
  return all;
}

Names Declaration::reason_names() const {
  Names names;
  for (const Reason& reason : all_reasons()) names.push_back(reason.name);
  return names;
}

}  // namespace episweep
