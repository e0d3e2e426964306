// export --effects
#include <algorithm>

#include "export/baseline.hpp"
#include "export/table.hpp"
#include "spec/declaration.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

// A column of the effects: one of the plain table's, or its change.
struct EffectColumn {
  enum class Form { same, doubts_of_both, change, in_people };
  std::size_t source;
  Form form;
};

Table::Block compare(const Selection& selection, const Baseline& baseline,
                     const std::vector<EffectColumn>& columns, const Table::Block& all) {
  Table::Block block;
  std::vector<std::size_t> rows;
  std::vector<std::uint64_t> counterparts;
  for (std::size_t row = 0; row < all.scenarios.size(); ++row) {
    if (baseline.of(all.scenarios[row]) == all.scenarios[row]) continue;
    rows.push_back(row);
    counterparts.push_back(baseline.of(block.scenarios.emplace_back(all.scenarios[row])));
  }
  if (rows.empty()) return block;
  std::vector<std::uint64_t> distinct = counterparts;
  std::ranges::sort(distinct);
  distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
  const Table::Block base = read_rows(selection, distinct);
  const std::vector<double> people = populations_of(selection.cube(), block.scenarios);
  for (std::uint64_t& counterpart : counterparts)
    counterpart = std::ranges::lower_bound(distinct, counterpart) - distinct.begin();
  for (const auto& [source, form] : columns) {
    std::vector<double>& values = block.columns.emplace_back();
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const double value = all.columns[source][rows[i]];
      const double other = base.columns[source][counterparts[i]];
      if (form == EffectColumn::Form::same) values.push_back(value);
      if (form == EffectColumn::Form::doubts_of_both) values.push_back(join_doubts(value, other));
      if (form == EffectColumn::Form::change) values.push_back(value - other);
      if (form == EffectColumn::Form::in_people) values.push_back((value - other) * people[i]);
    }
  }
  return block;
}

}  // namespace

Table effects_of(const Selection& selection, const Names& named_baseline, Names& notes) {
  const CubeReader& cube = selection.cube();
  const Baseline baseline = find_baseline(cube, named_baseline);
  if (const std::string text = baseline.describe(cube.layout());
      named_baseline.empty() && text != "policy = none")
    notes.push_back("the effects are against " + text);
  const Table plain = table_of(selection);
  Table table;
  std::vector<EffectColumn> columns;
  const auto add = [&](Table::Column column, std::size_t source, EffectColumn::Form form) {
    table.columns.push_back(std::move(column));
    columns.push_back({source, form});
  };
  for (std::size_t source = 0; source < plain.columns.size(); ++source) {
    Table::Column column = plain.columns[source];
    if (column.role == "label" || column.name == "status") add(column, source, EffectColumn::Form::same);
    if (column.name == "doubts") add(column, source, EffectColumn::Form::doubts_of_both);
    // Only a summary's means can be compared: its counts and errors are no results.
    const bool is_figure = !cube.layout().is_summary() || column.name.starts_with("mean_of_");
    if ((column.role != "outcome" && column.role != "path") || !is_figure) continue;
    column.name.insert(0, "effect_on_");
    add(column, source, EffectColumn::Form::change);
    if (column.units == population_share && cube.has("population"))
      add({column.name + "_in_people", "people", column.role}, source, EffectColumn::Form::in_people);
  }
  table.for_each_block = [&selection, baseline, columns, plain](const Table::Visit& visit) {
    plain.for_each_block([&](const Table::Block& all) {
      if (const Table::Block block = compare(selection, baseline, columns, all); !block.scenarios.empty())
        visit(block);
    });
  };
  return table;
}

}  // namespace episweep
