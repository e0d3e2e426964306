#include "analysis/cell_measures.hpp"

#include <charconv>
#include <cmath>
#include <limits>

#include "spec/assignment.hpp"

namespace episweep {
namespace {

// Returns the first row of each group that is solved throughout, or none if fewer than two groups are.
std::vector<std::size_t> usable_groups(const SampleCell& cell, const std::vector<double>& values,
                                       std::size_t width) {
  std::vector<std::size_t> starts;
  for (std::size_t start = 0; start + width <= cell.size(); start += width) {
    bool whole = true;
    for (std::size_t row = start; row < start + width; ++row)
      whole = whole && cell.is_solved(row) && std::isfinite(values[row]);
    if (!whole && !cell.drops_unsolved()) return {};
    if (whole) starts.push_back(start);
  }
  return starts.size() < 2 ? std::vector<std::size_t>() : starts;
}

// Returns Distribution::variance_weight, if the parameter is sampled and all the draws are independent.
std::optional<std::array<double, 3>> variance_weight(const Layout& layout, const std::string& parameter) {
  if (!layout.get(attribute::sample_correlated).empty() || layout.get(attribute::sample_method) == "morris")
    return std::nullopt;
  for (const std::string& line : layout.get(attribute::sample_weights)) {
    const Names words = split(line, ' ');
    if (words.size() != 4 || words[0] != parameter) continue;
    std::array<double, 3> weight{};
    for (std::size_t i = 0; i < weight.size(); ++i)
      std::from_chars(words[i + 1].data(), words[i + 1].data() + words[i + 1].size(), weight.at(i));
    return weight;
  }
  return std::nullopt;
}

}  // namespace

Measures measure_sobol(const SampleCell& cell, const std::string& outcome, const Names& factors) {
  const std::size_t width = factors.size() + 2;
  const std::vector<double> values = cell.without_noise(outcome, cell.read(outcome));
  std::vector<double> kept;
  for (const std::size_t start : usable_groups(cell, values, width))
    kept.insert(kept.end(), &values[start], &values[start] + width);
  return kept.empty() ? Measures() : sobol_indices(std::move(kept), factors.size());
}

Measures measure_morris(const SampleCell& cell, const std::string& outcome, const Names& factors) {
  const std::vector<double> values = cell.without_noise(outcome, cell.read(outcome));
  const std::vector<std::size_t> starts = usable_groups(cell, values, factors.size() + 1);
  const auto levels = static_cast<double>(cell.layout().get(attribute::sample_levels));
  const double step = levels / (2 * (levels - 1));  // as a share of a factor's range
  // A whole number with a narrow range may not move at all, and then has no effect.
  std::vector<double> effects(starts.size() * factors.size());
  for (std::size_t factor = 0; factor < factors.size(); ++factor) {
    for (std::size_t group = 0; group < starts.size(); ++group) {
      for (std::size_t row = starts[group] + 1; row <= starts[group] + factors.size(); ++row) {
        if (const int move = cell.move(factor, row); move != 0)
          effects[group * factors.size() + factor] = (values[row] - values[row - 1]) / (move * step);
      }
    }
  }
  return starts.empty() ? Measures() : morris_measures(effects, factors.size());
}

Measures measure_derivatives(const SampleCell& cell, const std::string& outcome, const Names& parameters) {
  constexpr double no_bound = std::numeric_limits<double>::quiet_NaN();
  const std::vector<double> values = cell.read(outcome);
  const std::vector<std::size_t> rows = usable_groups(cell, values, 1);
  if (rows.empty()) return {};
  const auto over_rows = [&](auto value_at) {
    std::vector<double> found;
    for (const std::size_t row : rows) found.push_back(value_at(row));
    return found;
  };
  const std::vector<double> varying = cell.without_noise(outcome, values);
  const double spread = standard_deviation(over_rows([&](std::size_t row) { return varying[row]; }));
  Measures measures;
  for (const std::string& parameter : parameters) {
    const std::vector<double> x = cell.read(parameter);
    const std::vector<double> slope = cell.read(Derivative{outcome, parameter}.name());
    const std::vector<double> elasticities =
        over_rows([&](std::size_t row) { return slope[row] * x[row] / values[row]; });
    measures.push_back({mean_of(elasticities), standard_deviation(elasticities), no_bound});
    const auto weight = variance_weight(cell.layout(), parameter);
    const bool misses_jumps = contains(cell.layout().get(attribute::derivatives_without_jumps),
                                       Derivative{outcome, parameter}.name());
    if (!weight || spread == 0 || misses_jumps) continue;
    const auto weighted = [&](std::size_t row) {
      return ((*weight)[0] + ((*weight)[1] + (*weight)[2] * x[row]) * x[row]) * slope[row] * slope[row];
    };
    measures.back().back() = mean_of(over_rows(weighted)) / (spread * spread);
  }
  return measures;
}

}  // namespace episweep
