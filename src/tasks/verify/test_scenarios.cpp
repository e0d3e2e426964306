#include "verify/test_scenarios.hpp"

#include <algorithm>

#include "backend/cpu_backend.hpp"

namespace episweep {

Indices choose_corners(const Setup& setup, const Design& design, std::size_t most) {
  constexpr std::uint64_t most_looked_at = 4096;
  Indices indices = spread_over(design.size(), most_looked_at);
  indices.push_back(design.size() - 1);
  const Problem problem = setup.plain_problem({});
  const Batch inputs = design_batch(problem, design, indices);
  // The first list is each scenario's place along the diagonal of the box, and the others along its edges.
  std::vector<std::vector<double>> places(1, std::vector<double>(indices.size()));
  for (const Parameter* parameter : list_swept(setup)) {
    std::vector<double>& values = places.emplace_back();
    for (int row = 0; row < inputs.count(); ++row) values.push_back(inputs.value(parameter->column, row));
    const auto [low, high] = std::ranges::minmax(values);
    for (std::size_t row = 0; std::isnormal(high - low) && row < values.size(); ++row)
      places[0][row] += (values[row] - low) / (high - low);
  }
  Indices corners;
  const auto add = [&](std::ptrdiff_t row) {
    if (corners.size() < most && std::ranges::count(corners, indices[row]) == 0)
      corners.push_back(indices[row]);
  };
  for (const std::vector<double>& values : places) {
    add(std::ranges::max_element(values) - values.begin());
    add(std::ranges::min_element(values) - values.begin());
    if (&values == places.data()) add(1);  // one from the inside
  }
  for (std::ptrdiff_t row = 0; row < std::ssize(indices); ++row) add(row);
  return corners;
}

std::vector<const Parameter*> list_swept(const Setup& setup) {
  std::vector<const Parameter*> swept;
  for (const Parameter& parameter : setup.declaration().parameters) {
    const int column = parameter.column;
    if (setup.ranges().varies(column) && setup.ranges().at(column).origin == InputRanges::Origin::sweep &&
        !setup.study().searches.chosen.contains(column))
      swept.push_back(&parameter);
  }
  return swept;
}

std::vector<Indices> choose_test_scenarios(const Setup& setup, const Design& design) {
  constexpr std::uint64_t most_looked_at = 8192;
  constexpr double microseconds_each = 4e4;
  const Problem problem = setup.plain_problem({});
  const Indices indices = spread_over(design.size(), most_looked_at);
  const std::vector<unsigned> stages = prepare_on_cpu(design_batch(problem, design, indices, Route::inputs));
  std::map<unsigned, Indices> by_stages;
  for (std::size_t i = 0; i < indices.size(); ++i) by_stages[stages[i]].push_back(indices[i]);

  std::vector<Indices> groups;
  for (auto& [needed, group] : by_stages) {
    // What the group costs is what a sweep with its first scenario's choices would.
    const Batch first = design_batch(problem, design, std::span(group).first(1));
    InputRanges ranges = setup.ranges();
    for (const Parameter& parameter : setup.declaration().parameters) {
      if (parameter.kind == Kind::choice && ranges.varies(parameter.column))
        ranges.replace(parameter, first.value(parameter.column, 0));
    }
    const double cost = needed == 0 ? 0 : setup.with(ranges).workload().effort.microseconds;
    const bool cheap = cost < 1000;
    const double affordable = cheap ? 64 : std::clamp(microseconds_each / cost, 2.0, 64.0);
    group.resize(std::min(group.size(), static_cast<std::size_t>(affordable)));
    groups.push_back(std::move(group));
  }
  return groups;
}

}  // namespace episweep
