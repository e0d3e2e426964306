#include "design/design.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace episweep {
namespace {

// One dimension of the product: each of its positions lasts for `stride` scenarios.
struct Odometer {
  std::uint64_t size;
  std::uint64_t stride;
};

// values_from(position, out) writes the values of consecutive positions. Each is computed once, and the
// repeats are copied.
template <class T, class ValuesFrom>
void fill_dimension(const Odometer& dimension, std::uint64_t first, std::span<T> out,
                    ValuesFrom values_from) {
  const std::size_t cycle = std::min<std::uint64_t>(out.size(), dimension.size * dimension.stride);
  for (std::size_t done = 0, length = 0; done < cycle; done += length) {
    const std::uint64_t position = (first + done) / dimension.stride % dimension.size;
    if (dimension.stride == 1) {
      length = std::min<std::uint64_t>(cycle - done, dimension.size - position);
      values_from(position, out.subspan(done, length));
    } else {
      length = std::min<std::uint64_t>(cycle - done, dimension.stride - (first + done) % dimension.stride);
      values_from(position, out.subspan(done, 1));
      std::fill_n(out.begin() + done + 1, length - 1, out[done]);
    }
  }
  for (std::size_t done = cycle; done < out.size(); done *= 2)
    std::copy_n(out.begin(), std::min(done, out.size() - done), out.begin() + done);
}

template <class Values>
void fill_listed(const Batch& batch, const Parameter& parameter, const Values& values, std::uint64_t stride,
                 std::uint64_t first, int place, int count) {
  with_type(batch.problem().column(parameter.column).storage, [&]<class T>(T /*type*/) {
    fill_dimension({values.size(), stride}, first, batch.cells<T>(parameter.column).subspan(place, count),
                   [&](std::uint64_t position, std::span<T> out) {
                     for (T& cell : out) cell = static_cast<T>(values[position++]);
                   });
  });
}

// Gives the columns that a search will choose their starting values.
void fill_chosen(const Batch& batch, int place, int count) {
  const Problem& problem = batch.problem();
  for (int index = 0; index < std::ssize(problem.columns); ++index) {
    const kernels::Column& column = problem.columns[index];
    if (!column.chosen) continue;
    const std::size_t cells = index < problem.shape.column_count ? 1 : problem.shape.path_length;
    std::fill_n(reinterpret_cast<double*>(batch.bytes(column).data()) + place * cells, count * cells,
                column.fixed);
  }
}

// Turns uniform draws u and v, in the first two columns, into a uniform point of the simplex: (1 - sqrt(u),
// sqrt(u) v, sqrt(u) (1 - v)).
void spread_over_simplex(const std::array<std::span<double>, 3>& shares) {
  for (std::size_t i = 0; i < shares[0].size(); ++i) {
    const double rest = std::sqrt(shares[0][i]);
    shares[0][i] = 1 - rest;
    shares[2][i] = rest * (1 - shares[1][i]);
    shares[1][i] *= rest;
  }
}

}  // namespace

void Design::set_sample(const SamplePlan& plan, std::vector<Factor> factors, std::optional<Copula> copula) {
  plan_ = plan;
  copula_ = std::move(copula);
  factors_ = std::move(factors);
  std::vector<int> factor_of;
  for (std::size_t factor = 0; factor < factors_.size(); ++factor) {
    factor_of.insert(factor_of.end(), factors_[factor].parameters.size() == 1 ? 1 : 2,
                     static_cast<int>(factor));
  }
  sampler_.emplace(plan_, std::move(factor_of));
}

void Design::take_draws(std::vector<std::uint64_t> draws) {
  listed_ = std::move(draws);
  taken_ = listed_.size();
}

Design Design::by_cells() const {
  Design other = *this;
  other.taken_.reset();
  other.is_by_cells_ = true;
  return other;
}

std::uint64_t Design::size() const {
  std::uint64_t count = sample_count() * row_count();
  for (const Dimension& dimension : grid) count *= dimension.values.size();
  return count;
}

void Design::fill_units(std::size_t coordinate, std::uint64_t position, std::span<double> out) const {
  if (listed_.empty()) return sampler_->fill(coordinate, position, out);
  for (std::size_t i = 0; i < out.size(); ++i)
    sampler_->fill(coordinate, listed_[position + i], out.subspan(i, 1));
}

void Design::fill_sample(const Batch& batch, std::uint64_t first, int place, int count) const {
  std::size_t coordinate = 0;
  std::vector<std::span<double>> correlated;
  const auto draw = [&](std::span<double> column, const auto& transform) {
    fill_dimension({sample_count(), is_by_cells_ ? 1 : row_count()}, first, column,
                   [&](std::uint64_t position, std::span<double> out) {
                     fill_units(coordinate, position, out);
                     transform(out);
                   });
    ++coordinate;
  };
  for (const Factor& factor : factors_) {
    const auto column = [&](std::size_t member) {
      return batch.cells<double>(factor.parameters[member]->column).subspan(place, count);
    };
    if (factor.parameters.size() > 1) {
      const std::array shares{column(0), column(1), column(2)};
      for (const std::span<double> share : {shares[0], shares[1]})
        draw(share, [](std::span<double> /*units*/) {});
      spread_over_simplex(shares);
      continue;
    }
    if (factor.is_correlated) correlated.push_back(column(0));
    draw(column(0), [&](std::span<double> units) {
      if (factor.is_correlated) return;
      // Morris's outer levels would be infinite ends, so it takes the middles of equal slices.
      if (plan_.method == Method::morris && factor.distribution.has_tails()) {
        for (double& unit : units) unit = (unit * (plan_.levels - 1) + 0.5) / plan_.levels;
      }
      factor.distribution.to_quantiles(units);
    });
  }
  if (!copula_) return;
  copula_->correlate(correlated);
  auto units = correlated.begin();
  for (const Factor& factor : factors_) {
    if (factor.is_correlated) factor.distribution.to_quantiles(*units++);
  }
}

void Design::fill(const Batch& batch, std::uint64_t first, int place, int count) const {
  for (const Column& column : table)
    fill_listed(batch, *column.parameter, column.values, is_by_cells_ ? sample_count() : 1, first, place,
                count);
  if (sampler_) fill_sample(batch, first, place, count);
  std::uint64_t stride = sample_count() * row_count();
  for (std::size_t later = grid.size(); later > 0; --later) {
    const Dimension& dimension = grid[later - 1];
    fill_listed(batch, *dimension.parameter, dimension.values, stride, first, place, count);
    stride *= dimension.values.size();
  }
  fill_chosen(batch, place, count);
  if (batch.problem().column(kernels::common_column::reused).given)
    std::fill_n(batch.cells<double>(kernels::common_column::reused).begin() + place, count, 0);
}

// The step is about the golden section of the size, and coprime to it, so that no index repeats.
std::vector<std::uint64_t> spread_over(std::uint64_t size, std::uint64_t most) {
  auto step = static_cast<std::uint64_t>(0.6180339887498949 * static_cast<double>(size));
  while (std::gcd(step, size) != 1) ++step;
  std::vector<std::uint64_t> indices{0};
  while (indices.size() < std::min(size, most)) indices.push_back((indices.back() + step) % size);
  return indices;
}

Batch design_batch(const Problem& problem, const Design& design, std::span<const std::uint64_t> indices,
                   Route route) {
  Batch batch;
  batch.reset(problem, 0, static_cast<int>(indices.size()), route);
  for (int place = 0; place < batch.count(); ++place) design.fill(batch, indices[place], place, 1);
  return batch;
}

}  // namespace episweep
