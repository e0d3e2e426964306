// What `episweep show` adds for npi-yll: the plans, state by week, and totals over the regions.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "built_in/npi_yll/npi_yll.hpp"
#include "show/model_additions.hpp"
#include "show/overlapping_regions.hpp"
#include "support/text_table.hpp"

namespace episweep::models::npi_yll {
namespace {

std::string plan_table(const CubeReader& cube) {
  const Layout& layout = cube.layout();
  const auto levels = cube.read("path_level", 0, cube.size());
  const auto verdicts = cube.verdicts(0, cube.size());
  const std::size_t weeks = layout.periods();
  Names header = cube.label_names();
  const std::size_t labels = header.size();
  for (std::size_t week = 0; week < weeks; ++week) header.push_back(std::to_string(week));
  TextTable table(header, labels);
  Names unsolved;
  for (std::uint64_t scenario = 0; scenario < cube.size(); ++scenario) {
    Names row = cube.labels(scenario);
    if (!verdicts[scenario].empty())
      unsolved.push_back(
          fmt::format("  {}: {}\n", row.empty() ? "no plan" : join(row, " "), verdicts[scenario]));
    for (std::size_t week = 0; week < weeks; ++week)
      row.push_back(verdicts[scenario].empty() ? format_number(levels[scenario * weeks + week]) : "-");
    table.add(row);
  }
  return "Intervention level by week (1 self-isolation to 5 lockdown)\n" + table.render() +
         join(unsolved, "");
}

std::string totals_table(const CubeReader& cube, std::size_t axis) {
  const Layout& layout = cube.layout();
  Names summed{"yll_total", "yll_epidemic", "yll_economic", "deaths", "icu_shortage_deaths", "infections"};
  std::erase_if(summed, [&](const std::string& name) { return !cube.has(name); });
  if (summed.empty()) return "";
  const Axis& regions = layout.axes[axis];
  if (const std::string why = why_regions_have_no_total(layout, regions.labels); !why.empty())
    return "The regions have no total, since " + why + ".\n";
  const std::uint64_t stride = layout.stride(axis);
  const auto without_region = [&](Names names) {
    names.erase(names.begin() + static_cast<std::ptrdiff_t>(axis));
    return names;
  };
  Names header = without_region(layout.axis_names());
  const std::size_t labels = header.size();
  header.insert(header.end(), summed.begin(), summed.end());
  std::vector<std::vector<double>> values;
  for (const std::string& name : summed) values.push_back(cube.read(name, 0, cube.size()));
  const auto verdicts = cube.verdicts(0, cube.size());

  TextTable table(header, labels);
  std::string gaps;
  for (std::uint64_t first = 0; first < cube.size(); ++first) {
    if (first / stride % regions.size != 0) continue;
    Names row = without_region(layout.coordinates(first));
    Names missing;
    std::vector<double> totals(summed.size());
    for (std::uint64_t region = 0; region < regions.size; ++region) {
      const std::uint64_t scenario = first + region * stride;
      if (!verdicts[scenario].empty()) missing.push_back(regions.text(region));
      for (std::size_t i = 0; i < summed.size(); ++i) totals[i] += values[i][scenario];
    }
    if (!missing.empty())
      gaps += fmt::format("  no total{}: without a solution for {}\n",
                          row.empty() ? "" : " for " + join(row, " "), join(missing));
    for (const double total : totals)
      row.push_back(missing.empty() ? fmt::format("{}.{:02}", with_commas(std::llround(total * 100) / 100),
                                                  std::llround(total * 100) % 100)
                                    : "-");
    table.add(row);
  }
  Names states;
  for (const Region& state : brazilian_states()) states.push_back(state.name);
  const bool national =
      std::is_permutation(states.begin(), states.end(), regions.labels.begin(), regions.labels.end());
  return (national ? "National totals\n"
                   : fmt::format("Totals over these {}\n", count_of(regions.size, "region"))) +
         table.render() + gaps;
}

}  // namespace

std::string summarise_plans(const CubeReader& cube) {
  constexpr std::uint64_t most_listed = 120;
  Names parts;
  if (cube.size() <= most_listed) parts.push_back(plan_table(cube));
  const auto axis = cube.layout().find_axis("region");
  if (axis && !cube.layout().shard && cube.size() / cube.layout().axes[*axis].size <= most_listed)
    parts.push_back(totals_table(cube, *axis));
  std::erase(parts, "");
  return join(parts, "\n");
}

}  // namespace episweep::models::npi_yll
