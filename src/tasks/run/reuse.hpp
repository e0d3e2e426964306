// With --reuse, scenarios that an earlier cube solved are kept from the solver, and copied instead.
#pragma once

#include <atomic>

#include "run/cube_consumer.hpp"
#include "run/scenario_matcher.hpp"

namespace episweep {

// Returns why the same inputs may have meant other results in the old cube, as a clause that follows its
// name. The text is empty if they cannot have.
std::string why_results_do_not_apply(const Layout& old, const Layout& layout);

class Reuse {
 public:
  // Refuses a cube of another model or precision. The layout's variables must be bound to their sources.
  Reuse(const Path& old_cube, const Sweep& sweep, const Setup& setup, const Layout& layout);

  // Returns why nothing can be reused, or what to bear in mind about what is.
  std::optional<std::string> remark(const std::string& backend) const;

  // Any thread may call these: the first before a batch is solved, and the second after.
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
  std::optional<ScenarioMatcher> matcher_;
  std::map<std::uint64_t, Matches> matches_;  // by the first scenario of each batch that is being solved
  std::atomic<std::uint64_t> count_ = 0;
};

class ReusingConsumer final : public CubeConsumer {
 public:
  explicit ReusingConsumer(CubeRun& run)
      : CubeConsumer(run), reuse_(run.options.reuse, run.sweep, run.setup, run.layout) {}

  std::optional<Span> plain_span() const override { return std::nullopt; }
  bool take_batches(Engine& engine) override;
  void consume(const Batch& batch) override;
  void finish(RunReport& report) override;

 private:
  void complete(const Batch& batch) override { reuse_.mark_reused(batch); }

  Reuse reuse_;
};

}  // namespace episweep
