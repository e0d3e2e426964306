#include "export/selection.hpp"

#include <numeric>

#include "cube/fields.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

// Returns the headline outcomes, or in a summary their means.
Names brief_outcomes(const Layout& layout) {
  Names names = layout.get(attribute::headline_outcomes);
  for (std::string& name : names) name.insert(0, layout.find("mean_of_" + name) == nullptr ? "" : "mean_of_");
  return names;
}

}  // namespace

Selection::Selection(const CubeReader& cube, const ExportOptions& options)
    : cube_(cube), is_brief_(options.is_brief) {
  const Layout& layout = cube.layout();
  if (options.with_paths && !layout.time)
    refuse(
        "--paths",
        R"({} holds no paths. List them in the sweep file, as in [output] paths = ["infected"], and run it again)",
        quote(cube.name()));
  Names results;
  const Names chosen =
      options.is_brief && options.outcomes.empty() ? brief_outcomes(layout) : options.outcomes;
  for (const std::string_view role : {"input", "outcome", "derivative", "diagnostic", "noise", "path"}) {
    for (const Variable& variable : layout.variables) {
      if (variable.role != role) continue;
      // A summary's figures are asked for by what they are of, and its counts of draws always come.
      const std::string subject = cube.subject_of(variable.name);
      if (role != "input" && !contains(results, subject)) results.push_back(subject);
      if (variable.name != subject) results.push_back(variable.name);
      const bool by_default = variable.is_path() ? options.with_paths : chosen.empty();
      const bool is_detail = role == "input" || variable.name.starts_with("draws_with_doubt_");
      if (by_default || (is_detail && !options.is_brief) ||
          contains({"status", "reason", "doubts", "draws_solved", "draws_unsolved", "draws_pending"},
                   variable.name) ||
          contains(chosen, subject) || contains(chosen, variable.name))
        variables_.push_back(&variable);
    }
  }
  for (const std::string& name : options.outcomes) {
    if (!contains(results, name))
      refuse("--outcome", "{} has no outcome {}. {}", quote(cube.name()), quote(name),
             suggest(name, results));
  }
  if (!options.where.empty()) set_filter(options.where);
}

void Selection::set_filter(const std::string& condition) {
  const Layout& layout = cube_.layout();
  Filter& filter =
      filter_.emplace(parse_expression(condition, "--where"), fields_of(cube_), layout.first_time());
  // A refusal must come before any row is written.
  if (filter.may_need_later_periods() && layout.has(attribute::longest_horizon))
    cube_.for_each_block(filter.cells_per_row(),
                         [&](std::uint64_t first, std::uint64_t count) { filter.choose(first, count); });
}

void Selection::for_each_block(
    const std::function<void(std::uint64_t, std::uint64_t, const std::vector<std::size_t>&)>& visit) const {
  std::size_t cells = filter_ ? filter_->cells_per_row() : 0;
  for (const Variable* variable : variables_) cells += cube_.layout().cells_per_scenario(*variable);
  cube_.for_each_block(cells / 8 + 1, [&](std::uint64_t first, std::uint64_t count) {
    std::vector<std::size_t> rows(count);
    std::iota(rows.begin(), rows.end(), 0);
    if (filter_) rows = filter_->choose(first, count);
    if (!rows.empty()) visit(first, count, rows);
  });
}

}  // namespace episweep
