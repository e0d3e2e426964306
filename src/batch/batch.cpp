#include "batch/batch.hpp"

#include <algorithm>

#include "catalogue/model.hpp"

namespace episweep {

Problem::Problem(const Model& source, bool single, const std::vector<int>& paths, int path_length)
    : model(source.declaration().name),
      single_precision(single),
      columns(source.declaration().columns),
      series(source.series().begin(), source.series().end()) {
  std::fill_n(&path_layout.slot[0], kernels::max_paths, -1);
  for (const int path : paths) path_layout.slot[path] = path_layout.count++;
  path_layout.length = path_length;
}

void Batch::reset(const Problem& problem, std::uint64_t first_scenario, int scenario_count) {
  namespace column = kernels::common_column;
  first = first_scenario;
  count = scenario_count;
  columns = problem.columns;
  paths.assign(count * problem.path_cells(), not_a_number);
  std::vector<double> blank(columns, not_a_number);
  blank[column::status] = blank[column::reason] = blank[column::iterations] = blank[column::stages] = 0;
  rows.resize(static_cast<std::size_t>(count) * columns);
  for (int scenario = 0; scenario < count; ++scenario) std::copy(blank.begin(), blank.end(), row(scenario));
}

unsigned Batch::stages_used() const {
  unsigned used = 0;
  for (int scenario = 0; scenario < count; ++scenario) used |= stages(scenario);
  return used;
}

kernels::BatchView Batch::view(const Problem& problem) {
  return {rows.data(), paths.data(), problem.series.data(), columns, problem.path_layout};
}

}  // namespace episweep
