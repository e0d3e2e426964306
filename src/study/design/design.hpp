// A design is a pure function from a scenario's index to its inputs: the product of a grid, a sample and a
// table, the last varying fastest. Nothing is held whole, so resuming, shards and several GPUs are all ranges
// of indices.
#pragma once

#include <optional>
#include <vector>

#include "batch/batch.hpp"
#include "design/copula.hpp"
#include "design/distribution.hpp"
#include "design/grid_values.hpp"
#include "design/sampler.hpp"
#include "spec/declaration.hpp"

namespace episweep {

struct Design {
  struct Dimension {
    const Parameter* parameter;
    GridValues values;
  };
  // One parameter and its distribution, or three that are uniform over their simplex.
  struct Factor {
    std::string name;
    std::vector<const Parameter*> parameters;
    Distribution distribution;
    bool is_correlated = false;
  };
  struct Column {
    const Parameter* parameter;
    std::vector<double> values;
  };

  std::vector<Dimension> grid;
  std::vector<Column> table;

  // The copula is for the correlated factors, in their order.
  void set_sample(const SamplePlan& plan, std::vector<Factor> factors, std::optional<Copula> copula = {});
  const SamplePlan& sample_plan() const { return plan_; }
  const std::vector<Factor>& factors() const { return factors_; }

  std::uint64_t draw_count() const {
    return factors_.empty() ? 1 : plan_.count * plan_.rows_per_count(factors_.size());
  }
  // The scenarios may be only some of those draws: the first so many, or some that are listed.
  std::uint64_t sample_count() const { return taken_.value_or(draw_count()); }
  void take_first_draws(std::uint64_t count) { taken_ = std::min(count, draw_count()); }
  void take_draws(std::vector<std::uint64_t> draws);
  const std::vector<std::uint64_t>& listed_draws() const { return listed_; }
  // Returns the design with all of its draws, ordered so that those of each cell are consecutive.
  Design by_cells() const;

  std::uint64_t row_count() const { return table.empty() ? 1 : table[0].values.size(); }
  std::uint64_t size() const;

  // Writes the columns that the sweep varies, for the batch's scenarios.
  void fill(const Batch& batch) const { fill(batch, batch.first(), 0, batch.count()); }
  // Writes them for `count` scenarios from `first`, starting at row `place` of the batch.
  void fill(const Batch& batch, std::uint64_t first, int place, int count) const;

 private:
  void fill_units(std::size_t coordinate, std::uint64_t position, std::span<double> out) const;
  void fill_sample(const Batch& batch, std::uint64_t first, int place, int count) const;

  SamplePlan plan_;
  std::vector<Factor> factors_;
  std::optional<Sampler> sampler_;
  std::optional<Copula> copula_;
  std::optional<std::uint64_t> taken_;
  std::vector<std::uint64_t> listed_;
  bool is_by_cells_ = false;
};

// Returns up to `most` distinct indices below `size`. Any number of the first ones are evenly spread.
std::vector<std::uint64_t> spread_over(std::uint64_t size, std::uint64_t most);
// Returns an unsolved batch of those scenarios of the design.
Batch design_batch(const Problem& problem, const Design& design, std::span<const std::uint64_t> indices,
                   Route route = Route::usual);

}  // namespace episweep
