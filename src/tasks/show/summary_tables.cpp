// What `show` says of a cube with a summary.
#include <fmt/format.h>

#include <cmath>
#include <numeric>

#include "cube/older_cubes.hpp"
#include "show/show.hpp"
#include "summary/unsolved_draws.hpp"
#include "support/text_table.hpp"

namespace episweep {
namespace {

constexpr std::uint64_t most_cells = 60;

Names labels_of_cell(const CubeReader& cube, std::uint64_t cell) {
  const Layout& layout = cube.layout();
  const std::optional<std::size_t> sample = layout.find_axis("sample");
  if (!sample) return cube.labels(cell);
  Names labels = cube.labels(layout.scenario_in(cell, *sample));
  labels.erase(labels.begin() + static_cast<std::ptrdiff_t>(*sample));
  return labels;
}

std::string format_error(double error) { return std::isnan(error) ? "" : fmt::format("{:.2g}", error); }

class SummaryTable {
 public:
  SummaryTable(const CubeReader& cube, bool drop_unsolved)
      : cube_(cube),
        labels_(cube.label_names()),
        drop_unsolved_(drop_unsolved || summary_drops_unsolved(cube.layout().attributes)) {
    std::erase(labels_, "sample");
  }

  std::string figures(const Names& outcomes) const {
    bool lacks_means = false;
    Names header = starting("outcome", labels_);
    header.insert(header.end(), {"mean", "sd", "lowest"});
    const Axis& quantiles = cube_.layout().further_axis("quantile");
    for (std::uint64_t i = 0; i < quantiles.size; ++i)
      header.push_back(fmt::format("{:.10g}%", 100 * quantiles.at(i)));
    header.insert(header.end(), {"highest", "left out"});
    TextTable table(header, 1 + labels_.size());
    for_each_row(outcomes, [&](const std::string& name, std::uint64_t cell, Names row) {
      Names errors = starting("  error", Names(labels_.size()));
      const bool is_withheld = is_too_often_missing(name, cell);
      lacks_means = lacks_means || is_withheld;
      for (const std::string figure : {"mean_of_", "sd_of_", "min_of_", "quantiles_of_", "max_of_"}) {
        const std::vector<double> values = cube_.read_summary(figure + name, cell, 1);
        const bool has_error = cube_.layout().find_summary("error_of_" + figure + name) != nullptr;
        const bool is_shown = !is_withheld || figure == "min_of_" || figure == "max_of_";
        for (std::size_t i = 0; i < values.size(); ++i) {
          row.push_back(std::isnan(values[i]) || !is_shown ? "-" : format_number(values[i]));
          errors.push_back(has_error && is_shown
                               ? format_error(cube_.read_summary("error_of_" + figure + name, cell, 1)[i])
                               : "");
        }
      }
      double left_out = 0;
      for (const std::string& dataset :
           {std::string("draws_unsolved"), "draws_nan_of_" + name, "draws_infinite_of_" + name})
        left_out += cube_.read_summary(dataset, cell, 1)[0];
      row.push_back(with_commas(static_cast<std::uint64_t>(left_out)));
      table.add(row);
      table.add(errors);
    });
    return table.render() + (lacks_means ? missing_values_remark : "");
  }

  std::string extremes(const Names& outcomes) const {
    constexpr std::size_t most_listed = 3;
    Names header = starting("outcome", labels_);
    header.insert(header.end(), {"highest draws", "lowest draws"});
    TextTable table(header, header.size());
    for_each_row(outcomes, [&](const std::string& name, std::uint64_t cell, Names row) {
      for (const std::string side : {"draws_of_highest_", "draws_of_lowest_"}) {
        Names draws;
        for (const double draw : cube_.read_summary(side + name, cell, 1)) {
          if (draw >= 0 && draws.size() < most_listed) draws.push_back(fmt::format("{:.0f}", draw));
        }
        row.push_back(join(draws, ","));
      }
      table.add(row);
    });
    return table.render();
  }

 private:
  bool is_too_often_missing(const std::string& name, std::uint64_t cell) const {
    const auto count = [&](const std::string& dataset) {
      return static_cast<std::uint64_t>(cube_.read_summary(dataset, cell, 1)[0]);
    };
    const std::uint64_t missing = count("draws_nan_of_" + name);
    return !drop_unsolved_ && has_too_many_unsolved(count("draws_solved") - missing, missing);
  }

  static Names starting(const std::string& first, Names rest) {
    rest.insert(rest.begin(), first);
    return rest;
  }

  template <class Visit>
  void for_each_row(const Names& outcomes, Visit visit) const {
    for (const std::string& name : outcomes) {
      for (std::uint64_t cell = 0; cell < std::min(most_cells, cube_.layout().summary_cells()); ++cell)
        visit(name, cell, starting(name, labels_of_cell(cube_, cell)));
    }
  }

  const CubeReader& cube_;
  Names labels_;
  bool drop_unsolved_;
};

// Sums a count over all the cells, for each place along its one further dimension.
std::vector<std::uint64_t> totals_of(const CubeReader& cube, const std::string& name) {
  const Layout& layout = cube.layout();
  if (layout.find_summary(name) == nullptr) return {};
  const std::vector<double> counts = cube.read_summary(name, 0, layout.summary_cells());
  std::vector<std::uint64_t> totals(counts.size() / layout.summary_cells());
  for (std::size_t i = 0; i < counts.size(); ++i)
    totals[i % totals.size()] += static_cast<std::uint64_t>(counts[i]);
  return totals;
}

std::uint64_t count_cells_without_figures(const CubeReader& cube) {
  if (summary_drops_unsolved(cube.layout().attributes)) return 0;
  const std::vector<double> solved = cube.read_summary("draws_solved", 0, cube.layout().summary_cells());
  const std::vector<double> unsolved = cube.read_summary("draws_unsolved", 0, solved.size());
  std::uint64_t cells = 0;
  for (std::size_t cell = 0; cell < solved.size(); ++cell) {
    if (has_too_many_unsolved(static_cast<std::uint64_t>(solved[cell]),
                              static_cast<std::uint64_t>(unsolved[cell])))
      ++cells;
  }
  return cells;
}

}  // namespace

std::string summary_status(const CubeReader& cube) {
  Names parts;
  for (const std::string kind : {"solved", "unsolved", "pending"}) {
    const std::uint64_t count = cube.count_draws("draws_" + kind);
    if (count > 0) parts.push_back(fmt::format("{} {}", with_commas(count), kind));
  }
  return join(parts) + (cube.count_draws("draws_pending") > 0 ? "; the figures are of the draws so far" : "");
}

std::string summary_tables(const CubeReader& cube, const Names& outcomes, bool drop_unsolved) {
  if (outcomes.empty()) return "";
  const SummaryTable table(cube, drop_unsolved);
  std::string text =
      table.figures(outcomes) +
      "An error is the standard error that as many independent draws would have. What is left out is "
      "unsolved, NaN or infinite.\n";
  if (cube.count_draws("draws_unsolved") > 0)
    text += summary_drops_unsolved(cube.layout().attributes)
                ? "The figures and their errors are those of the solved draws alone.\n"
                : "The errors also allow for the unsolved draws.\n";
  if (cube.layout().summary_cells() > most_cells)
    text += fmt::format("These are the first {} cells. `episweep export` writes them all.\n", most_cells);
  if (cube.layout().find_summary("draws_of_highest_" + outcomes[0]) == nullptr) return text;
  return text + "\n" + table.extremes(outcomes) +
         "To solve some again with their paths: episweep run SWEEP.toml --draws LIST\n";
}

Names summary_warnings(const CubeReader& cube, const std::vector<Reason>& reasons) {
  const Layout& layout = cube.layout();
  const std::string all =
      count_of(cube.count_draws("draws_solved") + cube.count_draws("draws_unsolved"), "scenario");
  Names warnings;
  const std::vector<std::uint64_t> unsolved = totals_of(cube, "draws_with_reason");
  for (std::size_t reason = 0; reason < unsolved.size(); ++reason) {
    if (unsolved[reason] == 0) continue;
    const std::string name = layout.further_axis("reason_name").text(reason);
    const auto known = std::ranges::find(reasons, name, &Reason::name);
    warnings.push_back(fmt::format("the figures leave out {} of {} as unsolved ({}){}",
                                   with_commas(unsolved[reason]), all, name,
                                   known == reasons.end() ? "" : ": " + known->advice));
  }
  if (const std::uint64_t cells = count_cells_without_figures(cube); cells > 0)
    warnings.push_back(
        fmt::format("there are no figures for {} of {}, in which over 0.1% of the draws are unsolved, so the "
                    "rest may be a "
                    "biased sample. Narrow the ranges, or for the figures of the solved draws alone run it "
                    "again with --set "
                    "summary.drop_unsolved=true{} -o NEW.h5",
                    with_commas(cells), count_of(layout.summary_cells(), "cell"),
                    layout.has(attribute::searched_by) ? "" : " --reuse " + shell_quote(cube.name())));
  for (const SummaryVariable& dataset : layout.summaries) {
    const bool is_nan = dataset.name == "draws_nan_of_" + dataset.subject;
    // A path is NaN past a draw's own horizon, which needs no warning.
    if (!dataset.further.empty() && is_nan) continue;
    if (!is_nan && dataset.name != "draws_infinite_of_" + dataset.subject) continue;
    if (const std::uint64_t count = std::ranges::max(totals_of(cube, dataset.name)); count > 0)
      warnings.push_back(
          fmt::format("{} is {} in {} of {}, which its figures leave out{}", dataset.subject,
                      is_nan ? "NaN" : "infinite", with_commas(count), all,
                      summary_drops_unsolved(layout.attributes) ? "" : " and their errors allow for"));
  }
  for (const std::string& warning : summary_doubts(cube)) warnings.push_back(warning);
  return warnings;
}

Names summary_doubts(const CubeReader& cube) {
  Names warnings;
  const Names advice = cube.layout().get(attribute::doubt_advice);
  const std::vector<std::uint64_t> doubted = totals_of(cube, "draws_with_doubt");
  for (std::size_t doubt = 0; doubt < std::min(advice.size(), doubted.size()); ++doubt) {
    if (doubted[doubt] > 0)
      warnings.push_back(fmt::format("in {}, {}", count_of(doubted[doubt], "scenario"), advice[doubt]));
  }
  return warnings;
}

}  // namespace episweep
