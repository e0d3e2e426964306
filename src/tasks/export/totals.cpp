// export --total
#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "export/table.hpp"
#include "show/overlapping_regions.hpp"
#include "spec/declaration.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

// This marks a total's row in the regions' column, where a label's index is never negative.
constexpr double total_label = -1;

enum class Adding { not_at_all, same, sum, by_population, as_doubts };

// Only its units tell a count from a share, and a wrong guess would give a wrong total.
Adding adding_for(const Table::Column& column) {
  if (column.name == "doubts") return Adding::as_doubts;
  if (column.text || column.role == "diagnostic" || column.role == "derivative") return Adding::not_at_all;
  if (column.name == "population") return Adding::sum;
  if (column.role == "input") return Adding::not_at_all;
  if (contains({"people", "beds", "year"}, column.units)) return Adding::sum;
  // A share of anything else, such as infections or GDP, would need that as its weight.
  const bool is_per_head = contains(
      {population_share, "share of population", "share of the population", "share of the initial population",
       "share of people", "utils", "change from pre-epidemic level"},
      column.units);
  return is_per_head ? Adding::by_population : Adding::not_at_all;
}

class Totals {
 public:
  Totals(const CubeReader& cube, std::vector<Adding> adding, std::size_t regions_column, std::size_t axis)
      : cube_(cube), adding_(std::move(adding)), regions_column_(regions_column), axis_(axis) {}

  // A region with no value leaves its total with none.
  void add(const Table::Block& block) {
    const Layout& layout = cube_.layout();
    const std::vector<double> people = populations_of(cube_, block.scenarios);
    for (std::size_t row = 0; row < block.scenarios.size(); ++row) {
      const std::uint64_t scenario = block.scenarios[row];
      Group& group = groups_[scenario - layout.position(scenario, axis_) * layout.stride(axis_)];
      group.sums.resize(adding_.size());
      group.people += people[row];
      for (std::size_t column = 0; column < adding_.size(); ++column) {
        const double value = block.columns[column][row];
        double& sum = group.sums[column];
        if (adding_[column] == Adding::same) sum = value;
        if (adding_[column] == Adding::as_doubts) sum = join_doubts(sum, value);
        if (adding_[column] == Adding::sum) sum += value;
        if (adding_[column] == Adding::by_population) sum += value * people[row];
      }
    }
  }

  Table::Block rows() const {
    Table::Block block{{}, std::vector<std::vector<double>>(adding_.size())};
    for (const auto& [first, group] : groups_) {
      block.scenarios.push_back(first);
      for (std::size_t column = 0; column < adding_.size(); ++column) {
        const double value =
            group.sums[column] / (adding_[column] == Adding::by_population ? group.people : 1);
        block.columns[column].push_back(adding_[column] == Adding::not_at_all ? kernels::not_a_number
                                                                              : value);
      }
      block.columns[regions_column_].back() = total_label;
    }
    return block;
  }

 private:
  struct Group {
    double people = 0;
    std::vector<double> sums;
  };

  const CubeReader& cube_;
  std::vector<Adding> adding_;
  std::size_t regions_column_;
  std::size_t axis_;
  std::map<std::uint64_t, Group> groups_;  // by the scenario of its first region
};

std::optional<LabelColumn> find_label_column(const Layout& layout, const std::string& name) {
  for (const LabelColumn& column : layout.label_columns()) {
    if (column.values->name == name) return column;
  }
  return std::nullopt;
}

// Lists the regions of the chosen scenarios, once for each place along their dimension.
Names list_chosen_regions(const Selection& selection, const LabelColumn& column) {
  const Layout& layout = selection.cube().layout();
  std::set<std::uint64_t> positions;
  selection.for_each_block(
      [&](std::uint64_t first, std::uint64_t /*count*/, const std::vector<std::size_t>& rows) {
        for (const std::size_t row : rows) positions.insert(layout.position(first + row, column.axis));
      });
  Names regions;
  for (const std::uint64_t position : positions) regions.push_back(column.values->text(position));
  return regions;
}

// Chooses how each column adds up over the regions along `axis`, and notes those that do not.
std::vector<Adding> choose_adding(const Table& table, const Layout& layout, std::size_t axis, Names& notes) {
  std::vector<Adding> adding;
  Names left_out;
  bool has_peaks = false;
  for (const Table::Column& column : table.columns) {
    const bool is_other_label =
        column.role == "label" && find_label_column(layout, column.name).value().axis != axis;
    adding.push_back(column.role == "label" ? (is_other_label ? Adding::same : Adding::not_at_all)
                                            : adding_for(column));
    if (column.role == "path" && adding.back() == Adding::not_at_all) {
      const std::string path = column.name.substr(0, column.name.rfind('_'));
      if (!contains(left_out, path)) left_out.push_back(path);
    }
    if (column.role != "outcome") continue;
    if (adding.back() == Adding::not_at_all) left_out.push_back(column.name);
    for (const char* word : {"peak", "trough", "max", "min", "lowest"})
      has_peaks =
          has_peaks || (adding.back() != Adding::not_at_all && column.name.find(word) != std::string::npos);
  }
  if (!left_out.empty())
    notes.push_back(fmt::format(
        R"(there is no total of {}. An outcome adds up if its units are "people", and is averaged if they are "share of initial population")",
        join(left_out)));
  if (has_peaks)
    notes.emplace_back(
        "the total of a peak or a trough adds up each region's own, though they come at different times");
  return adding;
}

}  // namespace

Table with_totals(Table table, const Selection& selection, const std::string& name, Names& notes) {
  const CubeReader& cube = selection.cube();
  const Layout& layout = cube.layout();
  const auto regions = std::ranges::find(table.columns, name, &Table::Column::name);
  const std::optional<LabelColumn> labels = find_label_column(layout, name);
  if (!labels || regions == table.columns.end() || !regions->text ||
      contains({"policy", "containment_file"}, name))
    refuse("--total", "{} does not name the regions of {}. It is usually --total region", quote(name),
           quote(cube.name()));
  if (layout.is_summary() && layout.find("reason") == nullptr)
    refuse("--total", "a summary's figures do not add up over regions. Add --kept for its stored draws");
  if (layout.shard) refuse("--total", "{} is one shard. Merge the shards first", quote(cube.name()));
  if (const std::string why = why_regions_have_no_total(layout, list_chosen_regions(selection, *labels));
      !why.empty())
    refuse("--total", R"(these regions have no total, since {}. Leave one out, as in --where '{} != "NAME"')",
           why, name);
  if (!cube.has("population")) cube.require("population");
  regions->text = [name_of = regions->text](double value) {
    return value == total_label ? "total" : name_of(value);
  };

  const std::vector<Adding> adding = choose_adding(table, layout, labels->axis, notes);
  table.for_each_block = [&cube, adding, rows = table.for_each_block,
                          column = regions - table.columns.begin(),
                          axis = labels->axis](const Table::Visit& visit) {
    Totals totals(cube, adding, column, axis);
    rows([&](const Table::Block& block) {
      totals.add(block);
      visit(block);
    });
    if (const Table::Block last = totals.rows(); !last.scenarios.empty()) visit(last);
  };
  return table;
}

}  // namespace episweep
