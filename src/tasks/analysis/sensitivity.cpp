#include "analysis/sensitivity.hpp"

#include <algorithm>

#include "analysis/cell_measures.hpp"
#include "spec/registry.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

Names choose_outcomes(const CubeReader& cube, Names wanted) {
  const Layout& layout = cube.layout();
  Names all = layout.names_with_role("outcome");
  if (all.empty())
    refuse({}, "the cube holds no outcomes. List some under [output] outcomes, and run the sweep again");
  const Declaration* model = find_model(layout.get(attribute::model));
  for (const std::string& name : wanted) {
    if (model != nullptr && find_output(model->outcomes, name) != nullptr) cube.require(name);
    if (!contains(all, name)) refuse("--outcome", "unknown outcome {}. {}", quote(name), suggest(name, all));
  }
  return wanted.empty() ? all : std::move(wanted);
}

bool has_indices(const Layout& layout) {
  return contains({"saltelli", "morris"}, layout.get(attribute::sample_method));
}

// The scenarios of a Saltelli or Morris design are compared within groups, which a selection must keep whole.
void require_whole_groups(const CubeReader& cube) {
  const Layout& layout = cube.layout();
  const std::uint64_t width = layout.get(attribute::sample_factors).size() +
                              (layout.get(attribute::sample_method) == "saltelli" ? 2 : 1);
  const Axis& sample = layout.axes[*layout.find_axis("sample")];
  bool is_whole = sample.size % width == 0;
  for (std::uint64_t i = 0; is_whole && i < sample.size; ++i) {
    const auto draw = static_cast<std::uint64_t>(sample.at(i));
    is_whole = i % width == 0 ? draw % width == 0 : sample.at(i - 1) + 1 == sample.at(i);
  }
  if (!is_whole)
    refuse(
        cube.name(),
        "a {0} sample comes in groups of {1} scenarios, and this selection breaks them. Keep whole groups, "
        "such as the first {1} x 64 along `sample`",
        layout.get(attribute::sample_method), width);
  if (sample.size < 2 * width)
    refuse(cube.name(), "a count of 1 cannot give indices. Run the sweep with a larger count");
}

void require_design(const CubeReader& cube) {
  const std::string method = cube.layout().get(attribute::sample_method);
  if (!has_sensitivity(cube.layout())) {
    refuse(
        cube.name(),
        R"({} cannot give sensitivity indices. Run a sweep with method = "saltelli" or "morris" in [sample], or any sample with derivatives under [output])",
        method.empty() ? "a design with no [sample]" : "a " + method + " sample");
  }
  if (cube.layout().any_shard()) refuse(cube.name(), "this is one shard. Merge the shards first");
  if (!cube.layout().find_axis("sample")) refuse(cube.name(), "it has no dimension `sample`");
  const bool is_summary = cube.layout().is_summary();
  if (has_indices(cube.layout()) && !is_summary) require_whole_groups(cube);
  if (const std::uint64_t pending = is_summary ? cube.count_draws("draws_pending") : cube.count_pending();
      pending > 0)
    refuse(cube.name(), "it has {} pending. Finish it with `episweep run --resume`",
           count_of(pending, "scenario"));
}

// These indices rest on all of a summary's draws, and not only the kept ones.
Measures summarised_indices(const SampleCell& cell, const std::string& outcome, const Names& factors) {
  const double groups = static_cast<double>(cell.layout().get(attribute::summary_draws)) /
                        static_cast<double>(factors.size() + 2);
  if (!cell.drops_unsolved() && cell.read_summary("groups_of_" + outcome)[0] < groups) return {};
  Measures measures(factors.size());
  for (const std::string measure : {"S1", "ST", "S1_conf", "ST_conf"}) {
    const std::vector<double> values = cell.read_summary(measure + "_of_" + outcome);
    for (std::size_t factor = 0; factor < factors.size(); ++factor)
      measures[factor].push_back(values[factor]);
  }
  return measures;
}

struct Analysis {
  Sensitivity::Table table;
  Measures (*measure)(const SampleCell&, const std::string&, const Names&);
};

std::vector<Analysis> plan_analyses(const CubeReader& cube, const Names& wanted) {
  const Layout& layout = cube.layout();
  const Names outcomes = choose_outcomes(cube, wanted);
  const Names factors = layout.get(attribute::sample_factors);
  std::vector<Analysis> analyses;
  if (layout.get(attribute::sample_method) == "saltelli")
    analyses.push_back({{factors,
                         {"S1", "ST", "S1_conf", "ST_conf"},
                         outcomes,
                         "S1: share of the variance from a parameter alone. ST: with its interactions. "
                         "_conf: half a 95% interval."},
                        layout.is_summary() ? summarised_indices : measure_sobol});
  if (layout.get(attribute::sample_method) == "morris")
    analyses.push_back({{factors,
                         {"mu", "mu_star", "sigma", "mu_star_conf"},
                         outcomes,
                         "Effects are over a parameter's whole range. mu: mean. mu_star: mean size. sigma: "
                         "spread. _conf: half a 95% interval."},
                        measure_morris});
  Names differentiated = layout.get(attribute::derivatives_of);
  for (const std::string& name : wanted) {
    if (analyses.empty() && !contains(differentiated, name))
      refuse("--outcome", "the cube has no derivatives of {}, only of {}", name, join(differentiated));
  }
  if (analyses.empty() && wanted.empty()) cube.require(differentiated.at(0));
  std::erase_if(differentiated, [&](const std::string& name) { return !contains(outcomes, name); });
  Names parameters = layout.get(attribute::derivatives_by);
  // An elasticity needs the parameter's own values, and indices should not be refused for lack of them.
  if (!analyses.empty()) std::erase_if(parameters, [&](const std::string& name) { return !cube.has(name); });
  if (!differentiated.empty() && !parameters.empty())
    analyses.push_back({{parameters,
                         {"elasticity", "elasticity_sd", "ST_bound"},
                         differentiated,
                         "elasticity: the percent change for a 1% rise in the parameter, as a mean over the "
                         "sample. _sd: its spread.\n"
                         "ST_bound: an upper bound on the parameter's total share of the variance, if it is "
                         "sampled, acts through no comparison, and none is correlated."},
                        measure_derivatives});
  return analyses;
}

}  // namespace

bool has_sensitivity(const Layout& layout) {
  const bool is_sampled = !layout.get(attribute::sample_method).empty() && layout.find_axis("sample");
  return is_sampled && (has_indices(layout) || !layout.get(attribute::derivatives_of).empty());
}

Sensitivity analyse_sensitivity(const CubeReader& cube, const Names& outcomes, bool drop_unsolved) {
  require_design(cube);
  std::vector<Analysis> analyses = plan_analyses(cube, outcomes);
  Sensitivity result;
  for (const Axis& axis : cube.layout().axes) {
    if (axis.name == "sample") continue;
    result.dimensions.push_back(axis.name);
    result.shape.push_back(axis.size);
  }
  std::uint64_t unsolved = 0;
  std::uint64_t affected_cells = 0;
  Names undefined;
  bool any_result = false;
  const auto analyse = [&](const SampleCell& cell, Analysis& analysis) {
    Sensitivity::Table& table = analysis.table;
    table.values.resize(table.outcomes.size());
    for (std::size_t outcome = 0; outcome < table.outcomes.size(); ++outcome) {
      const std::string& name = table.outcomes[outcome];
      const bool found =
          !table.values[outcome].emplace_back(analysis.measure(cell, name, table.factors)).empty();
      any_result = any_result || found;
      if (!found && cell.count_unsolved() == 0 && !contains(undefined, name)) undefined.push_back(name);
    }
  };
  for (std::uint64_t index = 0; index < SampleCell::count_in(cube.layout()); ++index) {
    const SampleCell cell(cube, index, drop_unsolved);
    result.cells.push_back(cell.coordinates());
    unsolved += cell.count_unsolved();
    affected_cells += std::min<std::uint64_t>(1, cell.count_unsolved());
    for (Analysis& analysis : analyses) analyse(cell, analysis);
  }
  for (Analysis& analysis : analyses) result.tables.push_back(std::move(analysis.table));

  const std::string count = fmt::format(
      "{} of {} are unsolved", with_commas(unsolved),
      count_of(cube.layout().is_summary() ? unsolved + cube.count_draws("draws_solved") : cube.size(),
               "scenario"));
  if (!any_result && unsolved > 0)
    refuse(cube.name(),
           "{}, which would bias the indices. Narrow the ranges so that all solve, or accept the bias with "
           "--drop-unsolved",
           count);
  if (unsolved > 0)
    result.warnings.push_back(
        drop_unsolved ? count + "; their groups of rows are left out, so the indices may be biased"
                      : fmt::format("{}, so there are no indices for {} of {}", count, affected_cells,
                                    count_of(result.cells.size(), "cell")));
  if (cube.layout().is_summary() && result.tables.back().measures[0] == "elasticity")
    result.warnings.emplace_back("the elasticities are of the kept draws alone");
  if (!undefined.empty())
    result.warnings.push_back(
        fmt::format("no indices where an outcome is undefined in some scenarios: {}", join(undefined)));
  return result;
}

}  // namespace episweep
