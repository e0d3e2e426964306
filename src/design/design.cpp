#include "design/design.hpp"

#include <cmath>

namespace episweep {
namespace {

void put_checked(double* row, const Parameter& parameter, double value) {
  row[parameter.column] = value;
  if (parameter.accepts(value)) return;
  row[kernels::common_column::status] = static_cast<int>(kernels::Status::invalid);
  row[kernels::common_column::reason] = kernels::common_reason::out_of_range;
}

}  // namespace

void Design::set_sample(const SamplePlan& plan, std::vector<Factor> factors) {
  plan_ = plan;
  factors_ = std::move(factors);
  std::vector<int> factor_of;
  for (std::size_t factor = 0; factor < factors_.size(); ++factor) {
    factor_of.insert(factor_of.end(), factors_[factor].parameters.size() == 1 ? 1 : 2,
                     static_cast<int>(factor));
  }
  coordinate_count_ = factor_of.size();
  sampler_.emplace(plan_, std::move(factor_of));
}

std::uint64_t Design::size() const {
  std::uint64_t count = sample_count() * row_count();
  for (const Dimension& dimension : grid) count *= dimension.values.size();
  return count;
}

void Design::fill_sample(std::uint64_t index, std::span<double> coordinates, double* row) const {
  sampler_->point(index, coordinates);
  const double* unit = coordinates.data();
  for (const Factor& factor : factors_) {
    if (factor.parameters.size() > 1) {
      const double rest = std::sqrt(*unit++);
      row[factor.parameters[0]->column] = 1 - rest;
      row[factor.parameters[1]->column] = rest * *unit;
      row[factor.parameters[2]->column] = rest * (1 - *unit++);
      continue;
    }
    // Morris's outer levels would be a normal's infinite ends, so it takes the middles of equal slices.
    const bool sliced =
        plan_.method == Method::morris && factor.distribution.shape == Distribution::Shape::normal;
    put_checked(
        row, *factor.parameters[0],
        factor.distribution.quantile(sliced ? (*unit * (plan_.levels - 1) + 0.5) / plan_.levels : *unit));
    ++unit;
  }
}

void Design::fill(Batch& batch) const {
  // An odometer over grid, sample and row.
  std::vector<std::uint64_t> sizes;
  for (const Dimension& dimension : grid) sizes.push_back(dimension.values.size());
  sizes.insert(sizes.end(), {sample_count(), row_count()});
  std::vector<std::uint64_t> place(sizes.size());
  std::uint64_t rest = batch.first;
  for (std::size_t axis = sizes.size(); axis-- > 0; rest /= sizes[axis]) place[axis] = rest % sizes[axis];

  std::vector<double> coordinates(coordinate_count_);
  for (int scenario = 0; scenario < batch.count; ++scenario) {
    double* row = batch.row(scenario);
    for (const Fixed& setting : fixed) row[setting.parameter->column] = setting.value;
    for (std::size_t axis = 0; axis < grid.size(); ++axis)
      put_checked(row, *grid[axis].parameter, grid[axis].values[place[axis]]);
    if (sampler_) fill_sample(place[grid.size()], coordinates, row);
    for (const Column& column : table) put_checked(row, *column.parameter, column.values[place.back()]);
    for (std::size_t axis = sizes.size(); axis-- > 0 && ++place[axis] == sizes[axis];) place[axis] = 0;
  }
}

}  // namespace episweep
