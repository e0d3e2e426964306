#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "analysis/sensitivity.hpp"
#include "support/text_table.hpp"

namespace episweep {
namespace {

using Json = nlohmann::ordered_json;

// Nests a row-major list to `shape`. With an empty shape, that is its one value.
Json nest(Json items, const std::vector<std::uint64_t>& shape) {
  for (std::size_t axis = shape.size(); axis-- > 0;) {
    Json groups = Json::array();
    for (std::size_t i = 0; i < items.size(); ++i) {
      if (i % shape[axis] == 0) groups.push_back(Json::array());
      groups.back().push_back(std::move(items[i]));
    }
    items = std::move(groups);
  }
  return items[0];
}

// A tiny negative share must not be printed as -0.000.
std::string format_share(double value) { return fmt::format("{:.3f}", std::fabs(value) < 5e-4 ? 0 : value); }

void add_to_json(const Sensitivity::Table& table, const std::vector<std::uint64_t>& shape, Json& json) {
  for (std::size_t outcome = 0; outcome < table.outcomes.size(); ++outcome) {
    for (std::size_t factor = 0; factor < table.factors.size(); ++factor) {
      for (std::size_t measure = 0; measure < table.measures.size(); ++measure) {
        Json by_cell = Json::array();
        for (const Measures& cell : table.values[outcome])
          by_cell.push_back(cell.empty() ? Json() : Json(cell[factor][measure]));
        json[table.outcomes[outcome]][table.factors[factor]][table.measures[measure]] =
            nest(std::move(by_cell), shape);
      }
    }
  }
}

std::string render_table(const Sensitivity& whole, const Sensitivity::Table& result) {
  const bool is_sobol = result.measures[0] == "S1";
  const auto format_measure = is_sobol ? format_share : [](double value) {
    return format_number(std::isinf(value) ? std::nan("") : value);
  };
  Names header{"outcome"};
  header.insert(header.end(), whole.dimensions.begin(), whole.dimensions.end());
  header.emplace_back("parameter");
  const std::size_t labels = header.size();
  header.insert(header.end(), result.measures.begin(), result.measures.end());
  TextTable table(header, labels);
  Names constant;
  for (std::size_t outcome = 0; outcome < result.outcomes.size(); ++outcome) {
    for (std::size_t cell = 0; cell < whole.cells.size(); ++cell) {
      const Measures& found = result.values[outcome][cell];
      if (is_sobol && !found.empty() && std::isnan(found[0][0])) {
        if (!contains(constant, result.outcomes[outcome])) constant.push_back(result.outcomes[outcome]);
        continue;
      }
      for (std::size_t factor = 0; factor < found.size(); ++factor) {
        Names row{result.outcomes[outcome]};
        row.insert(row.end(), whole.cells[cell].begin(), whole.cells[cell].end());
        if (factor > 0) row.assign(row.size(), "");
        row.push_back(result.factors[factor]);
        for (const double value : found[factor]) row.push_back(format_measure(value));
        table.add(row);
      }
    }
  }
  return fmt::format("{}\n{}\n{}", table.render(), result.legend,
                     constant.empty() ? "" : "Left out where they do not vary: " + join(constant) + "\n");
}

}  // namespace

std::string Sensitivity::as_json() const {
  Json json;
  for (const Table& table : tables) add_to_json(table, shape, json);
  return json.dump(2) + "\n";
}

std::string Sensitivity::as_text() const {
  Names parts;
  for (const Table& table : tables) parts.push_back(render_table(*this, table));
  return join(parts, "\n");
}

}  // namespace episweep
