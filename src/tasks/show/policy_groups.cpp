#include "show/policy_groups.hpp"

#include "spec/registry.hpp"
#include "summary/unsolved_draws.hpp"

namespace episweep {
namespace {

Names policy_parameters(const Layout& layout) {
  const Declaration* model = layout.is_of_mod_file() ? nullptr : find_model(layout.get(attribute::model));
  return model != nullptr ? model->policy_parameters : layout.get(attribute::exogenous_parameters);
}

}  // namespace

std::optional<AxisPosition> find_no_policy(const Layout& layout) {
  const std::optional<std::size_t> index =
      layout.find_axis(layout.text("policy") == "window" ? "containment" : "policy");
  if (!index || layout.shard || layout.axes[*index].size == 1) return std::nullopt;
  const Axis& axis = layout.axes[*index];
  for (std::uint64_t position = 0; position < axis.size; ++position) {
    const bool is_none = axis.name == "policy" ? !axis.labels.empty() && axis.text(position) == "none"
                                               : axis.at(position) == 0;
    if (is_none) return AxisPosition(layout, *index, position);
  }
  return std::nullopt;
}

Names varying_parameters(const Layout& layout) {
  Names names = layout.get(attribute::swept_parameters);
  std::ranges::copy(layout.get(attribute::derived_parameters), std::back_inserter(names));
  return names;
}

PolicyGroups::PolicyGroups(const Layout& layout) : layout_(layout) {
  constexpr std::uint64_t most_groups = 12;
  const Names levers = policy_parameters(layout);
  for (const std::string& name : varying_parameters(layout)) {
    if (!contains(levers, name)) continue;
    const std::optional<std::size_t> axis = layout.find_axis(name);
    if (axis && layout.axes[*axis].size > 1) axes_.push_back(*axis);
    keeps_apart_ = keeps_apart_ && axis.has_value();
  }
  keeps_apart_ = keeps_apart_ && size() <= most_groups;
  if (!keeps_apart_) axes_.clear();
}

std::uint64_t PolicyGroups::size() const {
  std::uint64_t groups = 1;
  for (const std::size_t axis : axes_) groups *= layout_.axes[axis].size;
  return groups;
}

std::uint64_t PolicyGroups::group_of(std::uint64_t scenario) const {
  std::uint64_t group = 0;
  for (const std::size_t axis : axes_)
    group = group * layout_.axes[axis].size + layout_.position(scenario, axis);
  return group;
}

Names PolicyGroups::names() const {
  Names found;
  for (const std::size_t axis : axes_) found.push_back(layout_.axes[axis].name);
  return found;
}

Names PolicyGroups::labels(std::uint64_t group) const {
  Names found;
  std::uint64_t later = size();
  for (const std::size_t axis : axes_) {
    later /= layout_.axes[axis].size;
    found.push_back(layout_.axes[axis].text(group / later % layout_.axes[axis].size));
  }
  return found;
}

std::vector<bool> find_biased_groups(const CubeReader& cube, const PolicyGroups& groups) {
  std::vector<bool> biased(groups.size());
  if (!cube.layout().find_axis("sample") && !cube.layout().find_axis("row")) return biased;
  std::vector<std::uint64_t> solved(groups.size());
  std::vector<std::uint64_t> unsolved(groups.size());
  cube.for_each_block(1, [&](std::uint64_t first, std::uint64_t count) {
    const std::vector<Status> statuses = cube.read_statuses(first, count);
    for (std::uint64_t i = 0; i < count; ++i) {
      if (statuses[i] != Status::pending)
        ++(statuses[i] == Status::solved ? solved : unsolved)[groups.group_of(first + i)];
    }
  });
  for (std::size_t group = 0; group < biased.size(); ++group)
    biased[group] = has_too_many_unsolved(solved[group], unsolved[group]);
  return biased;
}

}  // namespace episweep
