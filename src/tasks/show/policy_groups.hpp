// A cube's scenarios by policy. A mean across policies describes nothing that could happen.
#pragma once

#include "cube/reader.hpp"

namespace episweep {

// One value of one dimension.
struct AxisPosition {
  AxisPosition(const Layout& layout, std::size_t index, std::uint64_t place)
      : axis(index), position(place), stride(layout.stride(index)), size(layout.axes[index].size) {}

  // The scenario that differs only in having that value.
  std::uint64_t counterpart(std::uint64_t scenario) const {
    return scenario - scenario / stride % size * stride + position * stride;
  }

  std::size_t axis;
  std::uint64_t position;
  std::uint64_t stride;
  std::uint64_t size;
};
// For a built-in model: the policy "none", or else a window whose rate is 0.
std::optional<AxisPosition> find_no_policy(const Layout& layout);

class PolicyGroups {
 public:
  explicit PolicyGroups(const Layout& layout);

  // False if the policies are too many to list, or are drawn or in a table. Then there is one group, of them
  // all.
  bool keeps_policies_apart() const { return keeps_apart_; }
  std::uint64_t size() const;
  std::uint64_t group_of(std::uint64_t scenario) const;
  Names names() const;
  Names labels(std::uint64_t group) const;

 private:
  const Layout& layout_;
  std::vector<std::size_t> axes_;
  bool keeps_apart_ = true;
};

// For each group, whether too many of a sample's or a table's draws are unsolved for a mean or a quantile.
std::vector<bool> find_biased_groups(const CubeReader& cube, const PolicyGroups& groups);

}  // namespace episweep
