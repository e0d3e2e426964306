// Groups a cube's scenarios by policy, since a mean across policies describes nothing that could happen.
#pragma once

#include "cube/reader.hpp"

namespace episweep {

// One value of one dimension.
struct AxisPosition {
  AxisPosition(const Layout& layout, std::size_t index, std::uint64_t place)
      : axis(index), position(place), stride(layout.stride(index)), size(layout.axes[index].size) {}

  // Returns the scenario that differs from this one only in having that value.
  std::uint64_t counterpart(std::uint64_t scenario) const {
    return scenario - scenario / stride % size * stride + position * stride;
  }

  std::size_t axis;
  std::uint64_t position;
  std::uint64_t stride;
  std::uint64_t size;
};
// Finds a built-in model's policy "none", or else a window whose rate is 0.
std::optional<AxisPosition> find_no_policy(const Layout& layout);

// The parameters that the sweep varies, directly or through [derived].
Names varying_parameters(const Layout& layout);

class PolicyGroups {
 public:
  explicit PolicyGroups(const Layout& layout);

  // This is false if the policies are too many to list, are drawn, or are in a table. They then form one
  // group.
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

// Returns, for each group, whether too many of its draws or rows are unsolved for a mean or a quantile.
std::vector<bool> find_biased_groups(const CubeReader& cube, const PolicyGroups& groups);

}  // namespace episweep
