#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "analysis/sensitivity.hpp"
#include "support/text_table.hpp"

namespace episweep {
namespace {

using Json = nlohmann::ordered_json;

// A row-major list as lists nested to `shape`; its one value if the shape is empty.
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

// Never as -0.000.
std::string format_share(double value) { return fmt::format("{:.3f}", std::fabs(value) < 5e-4 ? 0 : value); }

}  // namespace

std::string Sensitivity::as_json() const {
  Json json;
  for (std::size_t outcome = 0; outcome < outcomes.size(); ++outcome) {
    for (std::size_t factor = 0; factor < factors.size(); ++factor) {
      for (std::size_t measure = 0; measure < measures.size(); ++measure) {
        Json by_cell = Json::array();
        for (const Measures& cell : values[outcome])
          by_cell.push_back(cell.empty() ? Json() : Json(cell[factor][measure]));
        json[outcomes[outcome]][factors[factor]][measures[measure]] = nest(std::move(by_cell), shape);
      }
    }
  }
  return json.dump(2) + "\n";
}

std::string Sensitivity::as_text() const {
  const bool sobol = measures[0] == "S1";
  const auto format_measure = sobol ? format_share : [](double value) { return format_number(value); };
  Names header{"outcome"};
  header.insert(header.end(), dimensions.begin(), dimensions.end());
  header.emplace_back("parameter");
  const std::size_t labels = header.size();
  header.insert(header.end(), measures.begin(), measures.end());
  TextTable table(header, labels);
  Names constant;
  for (std::size_t outcome = 0; outcome < outcomes.size(); ++outcome) {
    for (std::size_t cell = 0; cell < cells.size(); ++cell) {
      const Measures& found = values[outcome][cell];
      if (!found.empty() && std::isnan(found[0][0])) {
        if (!contains(constant, outcomes[outcome])) constant.push_back(outcomes[outcome]);
        continue;
      }
      for (std::size_t factor = 0; factor < found.size(); ++factor) {
        Names row{outcomes[outcome]};
        row.insert(row.end(), cells[cell].begin(), cells[cell].end());
        if (factor > 0) row.assign(row.size(), "");
        row.push_back(factors[factor]);
        for (const double value : found[factor]) row.push_back(format_measure(value));
        table.add(row);
      }
    }
  }
  const char* legend =
      sobol ? "S1: share of the variance from a parameter alone. ST: with its interactions."
            : "Effects are over a parameter's whole range. mu: mean. mu_star: mean size. sigma: spread.";
  return fmt::format("{}\n{} _conf: half a 95% interval.\n{}", table.render(), legend,
                     constant.empty() ? "" : "Left out where they do not vary: " + join(constant) + "\n");
}

}  // namespace episweep
