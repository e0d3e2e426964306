#include "show/show.hpp"

#include <fmt/format.h>

#include "cube/doubts.hpp"
#include "cube/older_cubes.hpp"
#include "expression/domain.hpp"
#include "show/model_additions.hpp"
#include "show/near_misses.hpp"
#include "show/policy_groups.hpp"
#include "show/statistics.hpp"
#include "spec/registry.hpp"
#include "summary/unsolved_draws.hpp"
#include "support/text_table.hpp"
#include "sweep/search_reasons.hpp"

namespace episweep {
namespace {

const Declaration* model_of(const Layout& layout) {
  return layout.is_of_mod_file() ? &mod_file_declaration() : find_model(layout.get(attribute::model));
}

// A sweep's searches add reasons, so the cube's are not all the model's.
std::vector<Reason> list_known_reasons(const Declaration* model) {
  std::vector<Reason> reasons = model == nullptr ? std::vector<Reason>() : model->all_reasons();
  std::ranges::move(search_reasons(), std::back_inserter(reasons));
  return reasons;
}

std::string model_tables(const CubeReader& cube, const std::vector<bool>& biased) {
  const std::string model = cube.layout().get(attribute::model);
  if (model == "sir-macro") return models::sir_macro::summarise_policy_effects(cube, biased);
  return model == "npi-yll" ? models::npi_yll::summarise_plans(cube) : "";
}

std::string describe_axis(const Axis& axis, const Layout& layout) {
  if (axis.name == "sample" && !layout.get(attribute::sample_method).empty()) {
    return fmt::format("{} over {}", layout.get(attribute::sample_method),
                       join(layout.get(attribute::sample_factors)));
  }
  Names values;
  for (std::uint64_t i = 0; i < (axis.size <= 8 ? axis.size : 2); ++i) values.push_back(axis.text(i));
  if (axis.size > 8) values.insert(values.end(), {"...", axis.text(axis.size - 1)});
  return join(values);
}

std::string describe_longer_scenarios(const CubeReader& cube) {
  const Layout& layout = cube.layout();
  if (!layout.time || layout.find("solved_horizon") == nullptr || !layout.has(attribute::longest_horizon))
    return "";
  std::uint64_t longer = 0;
  for_each_solved(cube, "solved_horizon", [&](std::uint64_t /*scenario*/, double horizon) {
    if (horizon > static_cast<double>(layout.periods())) ++longer;
  });
  if (longer == 0) return "";
  return fmt::format("{} of {} {} on past the {} of the stored paths. The outcomes cover the rest too.\n",
                     with_commas(longer),
                     count_of(cube.size(), layout.is_summary() ? "kept draw" : "scenario"),
                     longer == 1 ? "goes" : "go", count_of(layout.periods(), layout.time->name));
}

}  // namespace

CubeOverview::CubeOverview(const CubeReader& cube, bool drop_unsolved)
    : cube_(cube), drop_unsolved_(drop_unsolved || cube.layout().get(attribute::drop_unsolved) == 1) {
  cube.for_each_block(1, [&](std::uint64_t first, std::uint64_t count) {
    const auto status = cube.read_statuses(first, count);
    const auto solved = static_cast<std::uint64_t>(std::count(status.begin(), status.end(), Status::solved));
    if (solved > 0) counts_[{1, 0}] += solved;
    if (solved == count) return;
    const auto reason = cube.read("reason", first, count);
    for (std::size_t i = 0; i < count; ++i) {
      if (status[i] == Status::solved) continue;
      const std::pair verdict(static_cast<int>(status[i]),
                              status[i] == Status::pending ? 0 : static_cast<int>(reason[i]));
      if (counts_[verdict]++ == 0) firsts_[verdict] = first + i;
    }
  });
  const PolicyGroups groups(cube.layout());
  biased_ =
      firsts_.empty() || drop_unsolved_ ? std::vector<bool>(groups.size()) : find_biased_groups(cube, groups);
}

bool CubeOverview::withholds(std::uint64_t group, std::uint64_t with_value, std::uint64_t missing) const {
  const bool has_draws = cube_.layout().find_axis("sample") || cube_.layout().find_axis("row");
  return biased_[group] || (has_draws && !drop_unsolved_ && has_too_many_unsolved(with_value, missing));
}

bool CubeOverview::has_solved_none() const {
  return cube_.layout().is_summary() ? cube_.count_draws("draws_solved") == 0
                                     : !counts_.contains({static_cast<int>(Status::solved), 0});
}

std::string CubeOverview::contents() const {
  const Layout& layout = cube_.layout();
  const std::optional<Shard> part = layout.any_shard();
  const bool is_summary = layout.is_summary();
  const std::uint64_t draws = layout.get(attribute::summary_draws);
  const std::string shard = part ? fmt::format(" (shard {}/{}{})", part->index, part->count,
                                               is_summary ? "" : " of " + with_commas(layout.sweep_size()))
                                 : "";
  std::string text =
      fmt::format("{}: {}, {}{}, {} precision, {} back end\n", cube_.name(), layout.get(attribute::model),
                  is_summary ? "a summary of " + count_of(draws * layout.summary_cells(), "scenario")
                             : count_of(cube_.size(), "scenario"),
                  shard, layout.get(attribute::precision), layout.get(attribute::backend));
  Names statuses;
  for (const auto& [key, count] : counts_)
    statuses.push_back(fmt::format("{} {}", with_commas(count), layout.verdict(key.first, key.second)));
  if (const auto pending = counts_.find({0, 0}); pending != counts_.end()) {
    statuses.back() += fmt::format("; {:.1f}% done", 100 - 100 * static_cast<double>(pending->second) /
                                                               static_cast<double>(cube_.size()));
  }
  TextTable table({"status", "", is_summary ? summary_status(cube_) : join(statuses)}, 3);
  for (const Axis& axis : layout.axes) {
    const bool is_summed_up = is_summary && axis.name == "sample";
    table.add(
        {axis.name, with_commas(is_summed_up ? draws : axis.size),
         describe_axis(axis, layout) +
             (is_summed_up ? fmt::format("; the first {} are kept whole", with_commas(axis.size)) : "")});
  }
  if (layout.time)
    table.add({layout.time->name, with_commas(layout.periods()), join(layout.names_with_role("path"))});
  if (const Names of = layout.get(attribute::derivatives_of); !of.empty())
    table.add({"derivatives", with_commas(layout.names_with_role("derivative").size()),
               fmt::format("of {} by {}", join(of), join(layout.get(attribute::derivatives_by)))});
  return text + table.render();
}

std::string CubeOverview::scenario_table(const Names& outcomes) const {
  Names header = cube_.label_names();
  const std::size_t labels = header.size();
  const Names verdicts = cube_.verdicts(0, cube_.size());
  std::vector<std::vector<double>> columns;
  for (const std::string& name : varying_parameters(cube_.layout())) {
    if (cube_.layout().find(name) != nullptr) header.push_back(name);
  }
  const std::size_t inputs = header.size() - labels;
  header.insert(header.end(), outcomes.begin(), outcomes.end());
  for (std::size_t column = labels; column < header.size(); ++column)
    columns.push_back(cube_.read(header[column], 0, cube_.size()));
  TextTable table(header, labels);
  for (std::uint64_t scenario = 0; scenario < cube_.size(); ++scenario) {
    Names row = cube_.labels(scenario);
    for (std::size_t column = 0; column < columns.size(); ++column)
      row.push_back(column < inputs || verdicts[scenario].empty() ? format_number(columns[column][scenario])
                                                                  : "-");
    row.push_back(verdicts[scenario]);
    table.add(row);
  }
  return table.render();
}

std::string CubeOverview::range_table(const Names& outcomes) const {
  const bool single = cube_.size() == 1;
  const PolicyGroups groups(cube_.layout());
  const auto joined = [](Names first, const Names& second) {
    first.insert(first.end(), second.begin(), second.end());
    return first;
  };
  const auto cells = [&](const std::string& lowest, const std::string& mean, const std::string& highest) {
    return groups.keeps_policies_apart() ? Names{lowest, mean, highest} : Names{lowest, highest};
  };
  const Names labels = joined({"outcome", "units"}, groups.names());
  TextTable table(joined(labels, single ? Names{"value"} : cells("lowest", "mean", "highest")),
                  labels.size());
  Names gaps;
  bool lacks_means = false;
  for (const std::string& name : outcomes) {
    std::vector<RunningStatistics> statistics(groups.size());
    for_each_solved(cube_, name, [&](std::uint64_t scenario, double value) {
      statistics[groups.group_of(scenario)].add(value);
    });
    const std::string& units = cube_.layout().find(name)->units;
    std::uint64_t missing = 0;
    for (std::uint64_t group = 0; group < groups.size(); ++group) {
      const RunningStatistics& seen = statistics[group];
      const bool is_withheld = withholds(group, seen.count, seen.missing);
      missing += seen.missing;
      lacks_means = lacks_means || (is_withheld && !biased_[group]);
      table.add(joined(joined({name, units == "1" || group > 0 ? "" : units}, groups.labels(group)),
                       single
                           ? Names{format_number(seen.lowest)}
                           : cells(format_number(seen.lowest), is_withheld ? "-" : format_number(seen.mean()),
                                   format_number(seen.highest))));
    }
    if (missing > 0 && !single) gaps.push_back(fmt::format("{} in {}", name, with_commas(missing)));
  }
  if (gaps.empty()) return table.render();
  return table.render() +
         fmt::format("Of the {}, there is no value of {}.\n",
                     count_of(counts_.at({static_cast<int>(Status::solved), 0}), "solved scenario"),
                     join(gaps)) +
         (lacks_means ? missing_values_remark : "");
}

std::string CubeOverview::text(bool every_outcome) const {
  const Layout& layout = cube_.layout();
  if (!layout.get(attribute::fitted_parameters).empty())
    return contents() + "\n" + summarise_posterior(cube_);

  Names outcomes = layout.names_with_role("outcome");
  const Names headlines = layout.get(attribute::headline_outcomes);
  // A large .mod file has hundreds of outcomes.
  if ((cube_.size() > 1 || layout.is_summary() || outcomes.size() > 60) && !every_outcome)
    std::erase_if(outcomes, [&](const std::string& name) { return !contains(headlines, name); });
  Names parts{contents()};
  const bool is_summary = layout.is_summary();
  if (is_summary) {
    parts.push_back(summary_tables(cube_, outcomes, drop_unsolved_));
  } else if (lists_scenarios() || !outcomes.empty()) {
    parts.push_back(lists_scenarios() ? scenario_table(outcomes) : range_table(outcomes));
  }
  if (const Names derivatives = layout.names_with_role("derivative");
      !derivatives.empty() && (every_outcome || derivatives.size() <= 24))
    parts.push_back(is_summary ? summary_tables(cube_, derivatives, drop_unsolved_)
                               : range_table(derivatives));
  if (!is_summary) parts.push_back(model_tables(cube_, biased_));
  if (!lists_scenarios() && cube_.size() > 1 && std::ranges::count(biased_, true) > 0)
    parts.emplace_back(
        "There are no means or quantiles where over 0.1% of the draws are unsolved, since the rest may be a "
        "biased sample.\nFor those of the solved draws alone: episweep show --drop-unsolved\n");
  parts.push_back(describe_longer_scenarios(cube_));
  if (const std::string remarks = remarks_of(layout, model_of(layout)); !remarks.empty())
    parts.push_back(remarks + "\n");
  std::erase(parts, "");
  return join(parts, "\n");
}

std::string CubeOverview::blind_spot() const {
  const Declaration* model = model_of(cube_.layout());
  if (model == nullptr || model->doubts.empty() || cube_.has("doubts")) return "";
  return "\nThis cube has no dataset \"doubts\", so it cannot tell of doubtful results, such as too short a "
         "horizon.\n";
}

Names doubt_warnings(const CubeReader& cube) {
  if (cube.layout().is_summary()) return summary_doubts(cube);
  const Declaration* model = model_of(cube.layout());
  if (model == nullptr || !cube.has("doubts")) return {};
  DoubtTally tally;
  tally.add(cube);
  return tally.warnings(doubts_of(cube.layout(), *model), cube.layout().attributes);
}

// Returns what the cube can add to a warning about the first scenario with this status and reason.
std::string CubeOverview::first_example(const Declaration& model, int status, int reason) const {
  const std::uint64_t scenario = firsts_.at({status, reason});
  const auto value_of = [&](const std::string& name) { return cube_.read_input(name, scenario, 1)[0]; };
  Names names = varying_parameters(cube_.layout());
  for (const Variable& variable : cube_.layout().variables) {
    if (variable.role == "input") names.push_back(variable.name);
  }
  for (const std::string& name : names) {
    const Parameter* parameter = model.find_parameter(name);
    if (reason != kernels::common_reason::parameter_out_of_range || !cube_.has(name)) continue;
    if (parameter == nullptr && !std::isfinite(value_of(name)))
      return fmt::format(". In the first, {} is not a finite number", name);
    if (parameter == nullptr || parameter->is_label()) continue;
    if (const auto complaint = parameter->complaint(value_of(name))) return ". In the first, " + *complaint;
  }
  const Names equations = cube_.layout().get(attribute::model_equations);
  if (!cube_.has("worst_equation") || !cube_.has("worst_period")) return "";
  const double equation = value_of("worst_equation");
  if (!(equation >= 1 && equation <= static_cast<double>(equations.size()))) return "";
  const std::array operations{Op::log, Op::sqrt, Op::power, Op::divide};
  const double operation = cube_.has("worst_operation") ? value_of("worst_operation") : 0;
  const std::string& blamed = equations[static_cast<std::size_t>(equation) - 1];
  const std::string finding =
      operation >= 1 && operation <= static_cast<double>(operations.size())
          ? fmt::format("the way to a solution leads to {} in period {}, in {}",
                        outside_domain_of(operations.at(static_cast<std::size_t>(operation) - 1)),
                        value_of("worst_period"), blamed)
          : fmt::format("the largest error is in period {}, in {}", value_of("worst_period"), blamed);
  return ". In the first, " + finding + ". The datasets worst_equation and worst_period have each one's";
}

Names CubeOverview::warnings(const std::optional<Names>& counted_doubts) const {
  const Declaration* model = model_of(cube_.layout());
  const std::vector<Reason> reasons = list_known_reasons(model);
  if (cube_.layout().is_summary()) return summary_warnings(cube_, reasons);
  Names warnings;
  for (const auto& [key, count] : counts_) {
    const auto [status, reason] = key;
    if (status == 0 || is_solved(status)) continue;
    warnings.push_back(fmt::format("{} of {} {} {}", with_commas(count), count_of(cube_.size(), "scenario"),
                                   count == 1 ? "is" : "are", cube_.layout().verdict(status, reason)));
    if (model == nullptr || reason <= 0) continue;
    const auto known = std::ranges::find(reasons, cube_.layout().find("reason")->flag(reason), &Reason::name);
    if (known != reasons.end())
      warnings.back() += ": " + known->advice + first_example(*model, status, reason);
    if (status == static_cast<int>(Status::infeasible))
      warnings.back() += describe_near_misses(cube_, reason);
  }
  for (const std::string& warning : counted_doubts ? *counted_doubts : doubt_warnings(cube_))
    warnings.push_back(warning);
  for (const std::string& warning : cube_.layout().get(attribute::fit_warnings)) warnings.push_back(warning);
  return warnings;
}

}  // namespace episweep
