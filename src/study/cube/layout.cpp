#include "cube/layout.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace episweep {

std::string Axis::text(std::uint64_t index) const {
  if (!labels.empty()) return labels.at(static_cast<std::size_t>(at(index)));
  return whole ? fmt::format("{:.0f}", at(index)) : format_number(at(index));
}

Axis index_axis(const std::string& name, std::uint64_t size) {
  return {name, "index of the " + name, "1", size};
}

std::string Variable::flag(double value) const {
  if (flags_are_bits) {
    Names set;
    for (std::size_t bit = 0; bit < flags.size(); ++bit) {
      if ((static_cast<unsigned>(value) >> bit & 1U) != 0) set.push_back(flags[bit]);
    }
    return set.empty() ? "none" : join(set, " ");
  }
  return value >= 0 && value < static_cast<double>(flags.size()) ? flags[static_cast<std::size_t>(value)]
                                                                 : "unknown";
}

hdf5::Type file_type(Storage storage) {
  if (storage == Storage::float64) return hdf5::Type::float64;
  if (storage == Storage::float32) return hdf5::Type::float32;
  return storage == Storage::int32 ? hdf5::Type::int32 : hdf5::Type::int8;
}

std::uint64_t Layout::sweep_size() const { return axes.empty() ? 1 : axes[0].size * stride(0); }

std::uint64_t Layout::first() const { return shard ? shard->start(sweep_size()) : 0; }

std::uint64_t Layout::size() const {
  return shard ? Shard{shard->index + 1, shard->count}.start(sweep_size()) - first() : sweep_size();
}

std::uint64_t Layout::rows_of(const Variable& variable) const {
  const auto axis = find_axis(variable.common_to);
  return axis ? size() / axes[*axis].size : size();
}

std::uint64_t Layout::row_of(const Variable& variable, std::uint64_t scenario) const {
  const auto axis = find_axis(variable.common_to);
  return axis ? cell_of(scenario, *axis) : scenario;
}

std::uint64_t Layout::cell_of(std::uint64_t scenario, std::size_t axis) const {
  const std::uint64_t inner = stride(axis);
  return scenario / inner / axes[axis].size * inner + scenario % inner;
}

std::uint64_t Layout::scenario_in(std::uint64_t cell, std::size_t axis, std::uint64_t position) const {
  const std::uint64_t inner = stride(axis);
  return (cell / inner * axes[axis].size + position) * inner + cell % inner;
}

double Layout::bytes() const {
  constexpr double metadata = 100e3;
  constexpr double per_label = 48;
  double total = metadata + static_cast<double>(shard ? 8 * size() : 0);
  for (const auto& [name, value] : attributes.items) total += static_cast<double>(text(name).size());
  for (const Variable& variable : variables)
    total += static_cast<double>(size()) * static_cast<double>(bytes_per_scenario(variable));
  for (const Axis& axis : axes) total += shard && axis.is_index() ? 0 : 8 * static_cast<double>(axis.size);
  for (const Annotation& annotation : annotations)
    total += per_label * static_cast<double>(annotation.values.size);
  for (const SummaryVariable& summary : summaries)
    total += 8 * static_cast<double>(summary_cells()) * static_cast<double>(cells_per_summary(summary));
  return total;
}

std::optional<Shard> Layout::summary_shard() const {
  const Shard part{get(attribute::summary_shard_index), get(attribute::summary_shard_count)};
  return part.count > 0 ? std::optional(part) : std::nullopt;
}

std::uint64_t Layout::summary_cells() const {
  const std::optional<std::size_t> sample = find_axis("sample");
  return sweep_size() / (sample ? axes[*sample].size : 1);
}

const Axis& Layout::further_axis(const std::string& name) const {
  if (time && time->name == name) return *time;
  return other_axes.at(std::ranges::find(other_axes, name, &Axis::name) - other_axes.begin());
}

std::size_t Layout::cells_per_summary(const SummaryVariable& variable) const {
  std::size_t cells = 1;
  for (const std::string& name : variable.further) cells *= further_axis(name).size;
  return cells;
}

const SummaryVariable* Layout::find_summary(std::string_view variable) const {
  const auto found = std::ranges::find(summaries, variable, &SummaryVariable::name);
  return found == summaries.end() ? nullptr : &*found;
}

const Variable* Layout::find(std::string_view variable) const {
  const auto found = std::ranges::find(variables, variable, &Variable::name);
  return found == variables.end() ? nullptr : &*found;
}

std::optional<std::size_t> Layout::find_axis(std::string_view axis) const {
  const auto found = std::ranges::find(axes, axis, &Axis::name);
  return found == axes.end() ? std::nullopt : std::optional<std::size_t>(found - axes.begin());
}

Names Layout::axis_names() const {
  Names names;
  for (const Axis& axis : axes) names.push_back(axis.name);
  return names;
}

Names Layout::names_with_role(std::string_view role) const {
  Names names;
  for (const Variable& variable : variables) {
    if (variable.role == role) names.push_back(variable.name);
  }
  return names;
}

std::vector<LabelColumn> Layout::label_columns() const {
  std::vector<LabelColumn> columns;
  for (std::size_t axis = 0; axis < axes.size(); ++axis) columns.push_back({&axes[axis], axis});
  for (const Annotation& annotation : annotations) {
    if (const auto axis = find_axis(annotation.dimension)) columns.push_back({&annotation.values, *axis});
  }
  return columns;
}

bool Layout::varies_beyond_noise(const Variable& outcome, double lowest, double highest) const {
  const double rounding = outcome.storage == Storage::float32 ? 5e-7 : 1e-13;
  const double noise = std::fmax(20 * get(attribute::tolerance), rounding);
  return outcome.name != "policy_residual" && highest - lowest > noise * std::fabs(highest);
}

bool Layout::may_have_policy(const std::string& policy) const {
  for (const LabelColumn& column : label_columns()) {
    if (column.values->name == "policy") return contains(column.values->labels, policy);
  }
  const std::string fixed = text("policy");
  return fixed.empty() || fixed == policy;
}

std::uint64_t Layout::stride(std::size_t axis) const {
  std::uint64_t product = 1;
  for (std::size_t later = axis + 1; later < axes.size(); ++later) product *= axes[later].size;
  return product;
}

std::string Layout::verdict(double status, double reason) const {
  const std::string name = find("status")->flag(status);
  return status == 0 || reason == 0 ? name : fmt::format("{} ({})", name, find("reason")->flag(reason));
}

Names Layout::coordinates(std::uint64_t scenario) const {
  Names texts;
  for (std::size_t axis = 0; axis < axes.size(); ++axis)
    texts.push_back(axes[axis].text(position(scenario, axis)));
  return texts;
}

}  // namespace episweep
