// --reuse: scenarios that an earlier cube solved are kept from the solver, and copied instead.
#pragma once

#include <atomic>

#include "run/scenario_matcher.hpp"

namespace episweep {

// Empty unless the same inputs may have meant other results in the old cube. It continues that cube's name.
std::string why_results_do_not_apply(const Layout& old, const Layout& layout);

class Reuse {
 public:
  // Refuses a cube of another model or precision. The layout's variables must be bound to their sources.
  Reuse(const Path& old_cube, const Sweep& sweep, const Setup& setup, const Layout& layout);

  // Why nothing can be reused, or what to bear in mind about what is.
  Names notes(const std::string& backend) const;

  // From any thread: before a batch is solved, and after.
  void mark_reused(const Batch& batch);
  void copy_into(const Batch& batch);
  std::uint64_t count() const { return count_; }

 private:
  void copy(const Variable& variable, const Matches& matches, const Batch& batch) const;

  CubeReader cube_;
  const Layout& layout_;
  std::vector<const Variable*> copied_;
  std::string why_not_;
  Names lacking_;
  std::mutex mutex_;  // for the cube, and for `matches_`
  std::optional<OldScenarios> old_;
  std::map<std::uint64_t, Matches> matches_;  // by the first scenario of each batch that is being solved
  std::atomic<std::uint64_t> count_ = 0;
};

}  // namespace episweep
