#include "summary/policy_groups.hpp"

#include "catalogue/registry.hpp"

namespace episweep {
namespace {

Names policy_parameters(const Layout& layout) {
  const Declaration* model = layout.text("model_digest").empty() ? find_model(layout.text("model")) : nullptr;
  return model != nullptr ? model->policy_parameters : split(layout.text("exogenous_parameters"), ' ');
}

}  // namespace

std::optional<NoPolicy> find_no_policy(const Layout& layout) {
  // Of a built-in model's other parameters, a 0 may be a first week or a bound.
  const bool has_only_windows = layout.text("policy") == "window";
  const Names names = layout.text("model_digest").empty() ? Names{has_only_windows ? "containment" : "policy"}
                                                          : policy_parameters(layout);
  for (const std::string& name : names) {
    const std::optional<std::size_t> index = layout.find_axis(name);
    if (!index || layout.shard || layout.axes[*index].size == 1) continue;
    const Axis& axis = layout.axes[*index];
    for (std::uint64_t position = 0; position < axis.size; ++position) {
      if (axis.labels.empty() ? axis.at(position) == 0 : axis.text(position) == "none")
        return NoPolicy{name, position, layout.stride(*index), axis.size};
    }
  }
  return std::nullopt;
}

PolicyGroups::PolicyGroups(const Layout& layout) : layout_(layout) {
  constexpr std::uint64_t most_groups = 12;
  const Names levers = policy_parameters(layout);
  for (const std::string& name :
       split(layout.text("swept_parameters") + " " + layout.text("derived_parameters"), ' ')) {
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

}  // namespace episweep
