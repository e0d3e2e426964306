#include "cube/older_cubes.hpp"

#include "backend/cpu_backend.hpp"
#include "backend/processor.hpp"
#include "cube/sources.hpp"
#include "spec/registry.hpp"
#include "summary/rules.hpp"
#include "support/error.hpp"
#include "support/version.hpp"
#include "sweep/sweep.hpp"

namespace episweep {
namespace {

// Returns scenarios that are spread over all of the solved ones, counted from the cube's first.
std::vector<std::uint64_t> choose_solved_scenarios(const CubeReader& cube, std::uint64_t most) {
  const auto for_each_solved = [&](auto visit) {
    cube.for_each_block(1, [&](std::uint64_t first, std::uint64_t count) {
      for (const Status status : cube.read_statuses(first, count)) {
        if (status == Status::solved) visit(first);
        ++first;
      }
    });
  };
  std::uint64_t solved = 0;
  for_each_solved([&](std::uint64_t /*scenario*/) { ++solved; });
  if (solved == 0) return {};
  std::vector<std::uint64_t> ranks = spread_over(solved, most);
  std::ranges::sort(ranks);
  std::vector<std::uint64_t> chosen;
  std::uint64_t rank = 0;
  for_each_solved([&](std::uint64_t scenario) {
    if (chosen.size() < ranks.size() && rank++ == ranks[chosen.size()]) chosen.push_back(scenario);
  });
  return chosen;
}

// Whether a stored value differs by far more than rounding, as a share of the variable's largest.
bool has_changed(const CubeReader& cube, const Variable& variable,
                 const std::vector<std::uint64_t>& scenarios, const Batch& fresh) {
  const double share = fresh.problem().shape.single_precision ? 2e-2 : 1e-3;
  double size = 0;
  double gap = 0;
  for (int row = 0; row < fresh.count(); ++row) {
    if (fresh.statuses()[row] != Status::solved) continue;
    int period = 0;
    for (const double stored : cube.read(variable.name, scenarios[row], 1)) {
      const double now = variable.is_path() ? fresh.path_value(variable.source, row, period++)
                                            : fresh.value(variable.source, row);
      size = std::fmax(size, std::fabs(stored));
      gap = std::fmax(gap, std::fabs(now - stored));
    }
  }
  return gap > share * size + (fresh.problem().shape.single_precision ? 1e-5 : 1e-9);
}

// Returns the name of a dataset whose stored values this release does not reproduce.
std::optional<std::string> find_corrected_result(const CubeReader& cube, const Sweep& sweep,
                                                 const Setup& setup) {
  Layout layout = cube.layout();
  // A search across draws has no results until it has ended, and replays its journal only where that matches.
  if (!has_first_defaults(layout) || layout.get(attribute::episweep_commit) == commit() ||
      sweep.decisions.is_common())
    return std::nullopt;
  const Problem problem = setup.problem(bind_variables(layout, *sweep.study));
  if (!problem.solvers.generated) return std::nullopt;
  const std::vector<std::uint64_t> scenarios =
      choose_solved_scenarios(cube, problem.effort.searches ? 4 : 32);
  if (scenarios.empty()) return std::nullopt;
  std::vector<std::uint64_t> in_design = scenarios;
  for (std::uint64_t& scenario : in_design) scenario += layout.first();
  const Batch fresh = design_batch(problem, sweep.design, in_design);
  make_cpu_backend(best_cpu_target())->solve(fresh, false);
  if (fresh.totals().with(Status::invalid) > 0) return "status";
  for (const Variable& variable : layout.variables) {
    if (variable.source >= 0 && variable.role != "diagnostic" &&
        has_changed(cube, variable, scenarios, fresh))
      return variable.name;
  }
  return std::nullopt;
}

// The same sweep file can mean other values to another release, where a default has been corrected.
void require_same_defaults(const CubeReader& shard, const CubeReader& first) {
  constexpr double rounding = 1e-6;  // in what is calibrated
  const Declaration* model = find_model(first.layout().get(attribute::model));
  if (model == nullptr) return;
  for (const Parameter& parameter : model->parameters) {
    const double value = shard.layout().number(parameter.name);
    const double other = first.layout().number(parameter.name);
    if (std::fabs(value - other) > rounding * std::fabs(other) &&
        (parameter.policy.empty() || first.layout().may_have_policy(parameter.policy))) {
      refuse(shard.name(),
             "this shard has {} = {} and {} has {}, since different releases began them. Run the older "
             "shards again with --force",
             parameter.name, value, first.name(), other);
    }
  }
}

}  // namespace

Names reasons_in(const Layout& layout) {
  const auto in_summary = std::ranges::find(layout.other_axes, "reason_name", &Axis::name);
  if (in_summary != layout.other_axes.end()) return in_summary->labels;
  const Variable* reason = layout.find("reason");
  return reason == nullptr ? Names{} : reason->flags;
}

std::vector<Reason> doubts_of(const Layout& layout, const Declaration& model) {
  std::vector<Reason> doubts;
  for (const std::string& advice : layout.get(attribute::doubt_advice)) doubts.push_back({"", advice});
  return doubts.empty() ? model.doubts : doubts;
}

std::string remarks_of(const Layout& layout, const Declaration* model) {
  return layout.has(attribute::cube_remarks) || model == nullptr ? layout.get(attribute::cube_remarks)
                                                                 : model->remark;
}

std::optional<std::string> set_aside_if_corrected(const CubeReader& cube, const Sweep& sweep,
                                                  const Setup& setup) {
  const std::optional<std::string> corrected = find_corrected_result(cube, sweep, setup);
  if (!corrected) return std::nullopt;
  Path aside = cube.name();
  do {
    aside.replace_extension(".earlier" + aside.extension().string());
  } while (std::filesystem::exists(aside));
  std::filesystem::rename(cube.name(), aside);
  return fmt::format(
      "the release that began this cube had a fault that changed {}, so every scenario is solved again. The "
      "earlier results are kept in {}",
      *corrected, aside.string());
}

bool update_earlier_rule(Word* rule, const Word* words, bool is_path) {
  if (tally::has_exact_sums(rule, is_path)) return true;
  if (rule[tally::rule::edges] != rule[tally::rule::last_edge])
    return unit_of_rule(rule) >= tiny_unit && (is_path || unit_of_rule(rule) <= 1 / tiny_unit);
  const bool has_outliers = words[tally::series::highest] != 0;
  if (!has_outliers) rule[tally::exact_flag_at(is_path)] = 1;
  return !has_outliers;
}

bool update_earlier_rules(CellTally& cell) {
  if (!cell.has_begun()) return true;
  const tally::Plan& plan = cell.plan();
  for (int index = 0; index < plan.quantities; ++index) {
    const tally::Quantity& quantity = plan.quantity(index);
    for (int series = 0; series < quantity.series; ++series) {
      Word* rule = &cell.rules[plan.rule_of(quantity, series) - cell.rules.data()];
      if (!update_earlier_rule(rule, &cell.words[plan.series_at(quantity, series)], quantity.is_path != 0))
        return false;
    }
  }
  return true;
}

void require_same_reading_of_sweep(const CubeReader& shard, const CubeReader& first) {
  const Layout& layout = shard.layout();
  if (layout.sweep_size() != first.layout().sweep_size())
    refuse(
        shard.name(),
        R"(its grid is not that of {}, since region = "all" differed between the releases that began them. Run the older shards again with --force)",
        first.name());
  if (layout.get(attribute::model_digest) != first.layout().get(attribute::model_digest))
    refuse(shard.name(),
           "its model was read in another way than that of {}, since different releases began them. Run the "
           "older shards again with --force",
           first.name());
  require_same_defaults(shard, first);
}

void drop_what_shard_lacks(const Layout& shard, Layout& merged) {
  for (const attribute::Whole key :
       {attribute::drop_unsolved, attribute::episweep_defaults, attribute::longest_horizon}) {
    if (!shard.has(key)) merged.attributes.erase(key.name);
  }
  std::erase_if(merged.variables,
                [&](const Variable& variable) { return shard.find(variable.name) == nullptr; });
}

}  // namespace episweep
