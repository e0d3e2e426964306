// What `episweep show` adds for sir-macro: each policy's effects against no policy, as in the paper's
// Table 4.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "show/model_additions.hpp"
#include "show/policy_groups.hpp"
#include "show/statistics.hpp"
#include "summary/unsolved_draws.hpp"
#include "support/text_table.hpp"

namespace episweep::models::sir_macro {
namespace {

struct Effect {
  const char* heading;
  const char* outcome;
  double sign;  // times (policy - none)
  enum class Form { people, points, plain } form;
};

constexpr std::array<Effect, 7> all_effects{{
    {"peak containment", "peak_containment", 1, Effect::Form::points},
    {"fewer at peak", "peak_infected", -1, Effect::Form::people},
    {"infections avoided", "total_infected", -1, Effect::Form::people},
    {"lives saved", "deaths", -1, Effect::Form::people},
    {"peak mortality", "peak_mortality", 1, Effect::Form::points},
    {"trough", "consumption_trough", 1, Effect::Form::points},
    {"welfare", "welfare_change", 1, Effect::Form::plain},
}};

std::string format_effect(const Effect& effect, double change, double people) {
  if (std::isnan(change)) return "-";
  if (effect.form == Effect::Form::plain) return fmt::format("{:+.4f}", change);
  if (effect.form == Effect::Form::points || std::isnan(people)) return fmt::format("{:+.2f}%", 100 * change);
  return fmt::format("{}{} ({:.2f}%)", people <= -0.5 ? "-" : "",
                     with_commas(std::llround(std::fabs(people))), 100 * change);
}

// The scenarios of a cube, each beside the one that differs only in having no policy.
class Comparison {
 public:
  Comparison(const CubeReader& cube, AxisPosition none) : cube_(cube), none_(none) {
    std::copy_if(all_effects.begin(), all_effects.end(), std::back_inserter(effects_),
                 [&](const Effect& effect) { return cube.has(effect.outcome); });
  }

  bool is_empty() const { return effects_.empty(); }

  // Calls visit(scenario, effect, change, change in people).
  template <class Visit>
  void for_each(Visit visit) const {
    // Pieces hold whole groups of policies where those fit, and otherwise lie within one policy.
    const std::uint64_t group = none_.stride * none_.size;
    const bool grouped = group <= CubeReader::block_size;
    for (std::uint64_t first = 0, count = 0; first < cube_.size(); first += count) {
      count = grouped ? std::min(CubeReader::block_size / group * group, cube_.size() - first)
                      : std::min(CubeReader::block_size, none_.stride - first % none_.stride);
      const std::uint64_t base_first = grouped ? first : none_.counterpart(first);
      const auto status = cube_.read("status", first, count);
      const auto base_status = cube_.read("status", base_first, count);
      const auto population = cube_.has("population") ? cube_.read_input("population", first, count)
                                                      : std::vector(count, kernels::not_a_number);
      for (std::size_t effect = 0; effect < effects_.size(); ++effect) {
        const auto values = cube_.read(effects_.at(effect).outcome, first, count);
        const auto base_values = cube_.read(effects_.at(effect).outcome, base_first, count);
        for (std::uint64_t i = 0; i < count; ++i) {
          const std::uint64_t base = none_.counterpart(first + i) - base_first;
          const double change = is_solved(status[i]) && is_solved(base_status[base])
                                    ? effects_.at(effect).sign * (values[i] - base_values[base])
                                    : kernels::not_a_number;
          if (none_.counterpart(first + i) != first + i)
            visit(first + i, effect, change, change * population[i]);
        }
      }
    }
  }

  std::string each_scenario() const {
    std::map<std::uint64_t, Names> rows;
    for_each([&](std::uint64_t scenario, std::size_t effect, double change, double people) {
      rows.try_emplace(scenario, cube_.layout().coordinates(scenario))
          .first->second.push_back(format_effect(effects_.at(effect), change, people));
    });
    return render(cube_.layout().axis_names(), rows);
  }

  std::string means(const std::vector<bool>& biased) const {
    const PolicyGroups groups(cube_.layout());
    if (!groups.keeps_policies_apart()) return "";
    std::map<std::uint64_t, std::array<std::pair<RunningStatistics, RunningStatistics>, all_effects.size()>>
        sums;
    for_each([&](std::uint64_t scenario, std::size_t effect, double change, double people) {
      auto& [changes, in_people] = sums[groups.group_of(scenario)].at(effect);
      if (biased[groups.group_of(scenario)] || biased[groups.group_of(none_.counterpart(scenario))]) return;
      changes.add(change);
      in_people.add(people);
    });
    std::map<std::uint64_t, Names> rows;
    for (const auto& [policy, sum] : sums) {
      rows[policy] = groups.labels(policy);
      rows[policy].push_back(with_commas(sum[0].first.count));
      for (std::size_t effect = 0; effect < effects_.size(); ++effect) {
        // The first effect has a value wherever both scenarios are solved.
        const auto& [changes, in_people] = sum.at(effect);
        const std::uint64_t missing = std::max(sum[0].first.count, changes.count) - changes.count;
        rows[policy].push_back(has_too_many_unsolved(changes.count, missing)
                                   ? "-"
                                   : format_effect(effects_.at(effect), changes.mean(), in_people.mean()));
      }
    }
    Names header = groups.names();
    header.emplace_back("mean of");
    return render(header, rows);
  }

 private:
  std::string render(Names header, const std::map<std::uint64_t, Names>& rows) const {
    const std::size_t labels = header.size();
    for (const Effect& effect : effects_) header.emplace_back(effect.heading);
    TextTable table(header, labels);
    for (const auto& [key, row] : rows) table.add(row);
    return "Effects against no policy (people, and percent of the population or of the pre-epidemic "
           "level)\n" +
           table.render() + (cube_.has("population") ? "" : "For people, store the input population.\n");
  }

  const CubeReader& cube_;
  AxisPosition none_;
  std::vector<Effect> effects_;  // those whose outcome is stored
};

}  // namespace

std::string summarise_policy_effects(const CubeReader& cube, const std::vector<bool>& biased) {
  constexpr std::uint64_t most_listed = 200;
  const std::optional<AxisPosition> none = find_no_policy(cube.layout());
  if (!none || cube.layout().axes[none->axis].name != "policy") return "";
  const Comparison comparison(cube, *none);
  if (comparison.is_empty()) return "";
  return cube.size() <= most_listed ? comparison.each_scenario() : comparison.means(biased);
}

}  // namespace episweep::models::sir_macro
