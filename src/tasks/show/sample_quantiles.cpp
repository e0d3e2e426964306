// The quantiles of a stored sample, by a summary's own method, so that the cube is never held whole.
#include <fmt/format.h>

#include "show/policy_groups.hpp"
#include "show/show.hpp"
#include "show/statistics.hpp"
#include "summary/rules.hpp"
#include "summary/series_reading.hpp"
#include "support/random.hpp"
#include "support/text_table.hpp"

namespace episweep {
namespace {

constexpr std::array shown_quantiles{0.05, 0.25, 0.5, 0.75, 0.95};

// Returns each group's quantiles. They are exact for a group that is small enough to hold in memory.
std::vector<Names> find_quantiles(const CubeReader& cube, const PolicyGroups& groups,
                                  const std::string& outcome) {
  constexpr std::uint64_t most_held = 1U << 16U;
  std::vector<std::uint64_t> counts(groups.size());
  for_each_solved(cube, outcome, [&](std::uint64_t scenario, double value) {
    if (std::isfinite(value)) ++counts[groups.group_of(scenario)];
  });
  const auto is_held_whole = [&](std::size_t group) { return counts[group] <= most_held; };
  std::vector<std::vector<double>> held(groups.size());
  for_each_solved(cube, outcome, [&](std::uint64_t scenario, double value) {
    const std::uint64_t group = groups.group_of(scenario);
    if (std::isfinite(value) && mix_bits(scenario) % (1 + (counts[group] - 1) / most_held) == 0)
      held[group].push_back(value);
  });
  std::vector rules(groups.size(), Words(tally::Plan::rule_size(false)));
  std::vector words(groups.size(), Words(tally::Plan{}.series_size(false)));
  for (std::size_t group = 0; group < held.size(); ++group) {
    std::ranges::sort(held[group]);
    choose_rule(held[group], false, rules[group].data());
  }
  if (std::ranges::max(counts) > most_held) {
    for_each_solved(cube, outcome, [&](std::uint64_t scenario, double value) {
      const std::uint64_t group = groups.group_of(scenario);
      tally::SmallSums sums;
      tally::add_value<false>(PlainWords{words[group].data()}, rules[group].data(), value, sums);
      words[group][tally::series::fractions] += sums.fractions;
    });
  }
  std::vector<Names> texts(groups.size());
  for (std::size_t group = 0; group < held.size(); ++group) {
    const SeriesReading reading(rules[group].data(), words[group].data(), false);
    for (const double probability : shown_quantiles)
      texts[group].push_back(format_number(is_held_whole(group) ? quantile_of_sorted(held[group], probability)
                                                                : reading.quantile(probability)));
  }
  return texts;
}

}  // namespace

std::string CubeOverview::sample_quantiles(bool every_outcome) const {
  const Layout& layout = cube_.layout();
  const PolicyGroups groups(layout);
  const bool is_sampled = layout.find_axis("sample") && contains({"sobol", "lhs", "random", "saltelli"},
                                                                 layout.get(attribute::sample_method));
  if (!is_sampled || layout.is_summary() || cube_.size() <= 64 || !groups.keeps_policies_apart() ||
      std::ranges::count(biased_, false) == 0)
    return "";
  Names header = groups.names();
  header.insert(header.begin(), "quantiles of");
  const std::size_t labels = header.size();
  for (const double probability : shown_quantiles)
    header.push_back(fmt::format("{:.0f}%", 100 * probability));
  TextTable table(header, labels);
  const Names headlines = layout.get(attribute::headline_outcomes);
  for (const Variable& variable : layout.variables) {
    if (variable.role != "outcome" || !(every_outcome || contains(headlines, variable.name))) continue;
    const std::vector<Names> texts = find_quantiles(cube_, groups, variable.name);
    std::vector<RunningStatistics> counts(groups.size());
    for_each_solved(cube_, variable.name, [&](std::uint64_t scenario, double value) {
      counts[groups.group_of(scenario)].add(value);
    });
    for (std::uint64_t group = 0; group < groups.size(); ++group) {
      const bool is_withheld = withholds(group, counts[group].count, counts[group].missing);
      Names row = groups.labels(group);
      row.insert(row.begin(), variable.name);
      for (const std::string& text : texts[group]) row.push_back(is_withheld ? "-" : text);
      table.add(row);
    }
  }
  const bool pools = layout.summary_cells() > groups.size();
  return "\n" + table.render() +
         (pools ? "These pool the draws of all other dimensions. [summary] gives each cell's own.\n" : "");
}

}  // namespace episweep
