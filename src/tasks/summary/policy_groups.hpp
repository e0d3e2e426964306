// A cube's scenarios by policy. A mean across policies describes nothing that could happen.
#pragma once

#include "cube/reader.hpp"

namespace episweep {

// Where along a dimension there is no policy.
struct NoPolicy {
  std::string name;
  std::uint64_t position;
  std::uint64_t stride;
  std::uint64_t size;

  // The scenario that differs only in having none.
  std::uint64_t counterpart(std::uint64_t scenario) const {
    return scenario - scenario / stride % size * stride + position * stride;
  }
};
// That is the policy "none", or else the 0 of the first parameter that sets a policy and has one.
std::optional<NoPolicy> find_no_policy(const Layout& layout);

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

}  // namespace episweep
