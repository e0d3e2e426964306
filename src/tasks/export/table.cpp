#include "export/table.hpp"

#include <cmath>

namespace episweep {
namespace {

std::vector<double> read_scenarios(const CubeReader& cube, const Variable& variable,
                                   const std::vector<std::uint64_t>& scenarios) {
  const auto read = [&](std::uint64_t first, std::uint64_t count) {
    return cube.read(variable.name, first, count);
  };
  return read_at({variable.name, read, {}, variable.is_path() ? cube.layout().periods() : 0}, scenarios);
}

}  // namespace

Table::Block read_rows(const Selection& selection, const std::vector<std::uint64_t>& scenarios) {
  const CubeReader& cube = selection.cube();
  const Layout& layout = cube.layout();
  Table::Block block{scenarios, {}};
  for (const auto& [values, axis] : layout.label_columns()) {
    std::vector<double>& column = block.columns.emplace_back();
    for (const std::uint64_t scenario : scenarios)
      column.push_back(values->at(layout.position(scenario, axis)));
  }
  const std::vector<double> status = read_scenarios(cube, cube.require("status"), scenarios);
  for (const Variable* variable : selection.variables()) {
    const bool is_status = variable->name == "status";
    std::vector<double> values = is_status ? status : read_scenarios(cube, *variable, scenarios);
    // A brief table may lack the errors, which alone would tell that many draws have no value.
    const Variable* error = layout.find("error_of_" + variable->name);
    if (selection.is_brief() && variable->name.starts_with("mean_of_") && error != nullptr) {
      const std::vector<double> errors = read_scenarios(cube, *error, scenarios);
      for (std::size_t i = 0; i < values.size(); ++i) {
        if (std::isinf(errors[i])) values[i] = kernels::not_a_number;
      }
    }
    const std::size_t cells = layout.cells_per_scenario(*variable);
    for (std::size_t cell = 0; cell < cells; ++cell) {
      std::vector<double>& column = block.columns.emplace_back(scenarios.size());
      // A pending scenario's results may be half written.
      for (std::size_t row = 0; row < scenarios.size(); ++row)
        column[row] = status[row] != 0 || is_status ? values[row * cells + cell] : kernels::not_a_number;
    }
  }
  return block;
}

Table table_of(const Selection& selection) {
  const Layout& layout = selection.cube().layout();
  const Names percentages = layout.get(attribute::percentages);
  Table table;
  for (const auto& [axis, followed] : layout.label_columns()) {
    Table::Column& label = table.columns.emplace_back(
        Table::Column{axis->name, axis->units, "label", Storage::float64, axis->whole});
    if (!axis->labels.empty())
      label.text = [labels = &axis->labels](double value) {
        return labels->at(static_cast<std::size_t>(value));
      };
  }
  for (const Variable* variable : selection.variables()) {
    Table::Column column{variable->name,
                         variable->units,
                         variable->role,
                         variable->storage,
                         variable->storage == Storage::int8 || variable->storage == Storage::int32,
                         contains(percentages, variable->name)};
    if (!variable->flags.empty()) column.text = [variable](double value) { return variable->flag(value); };
    for (std::size_t cell = 0; cell < layout.cells_per_scenario(*variable); ++cell) {
      if (variable->is_path()) column.name = fmt::format("{}_{}", variable->name, layout.first_time() + cell);
      table.columns.push_back(column);
    }
  }
  table.for_each_block = [&selection](const Table::Visit& visit) {
    selection.for_each_block(
        [&](std::uint64_t first, std::uint64_t /*count*/, const std::vector<std::size_t>& rows) {
          std::vector<std::uint64_t> scenarios;
          for (const std::size_t row : rows) scenarios.push_back(first + row);
          visit(read_rows(selection, scenarios));
        });
  };
  return table;
}

double join_doubts(double a, double b) {
  return std::isnan(a + b) ? a + b : static_cast<unsigned>(a) | static_cast<unsigned>(b);
}

std::vector<double> populations_of(const CubeReader& cube, const std::vector<std::uint64_t>& scenarios) {
  if (!cube.has("population")) return std::vector(scenarios.size(), kernels::not_a_number);
  const auto read = [&](std::uint64_t first, std::uint64_t count) {
    return cube.read_input("population", first, count);
  };
  return read_at({"population", read}, scenarios);
}

}  // namespace episweep
