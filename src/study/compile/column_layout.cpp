#include "compile/column_layout.hpp"

#include <atomic>

namespace episweep {

using kernels::Area;
using kernels::Column;

void keep(Column& column, Area area, Storage storage) {
  column.area = area;
  if (column.storage != Storage::none) return;
  column.storage = storage;
  column.preset = !column.by_region;
}

Widths assign_offsets(std::vector<Column>& columns, const std::vector<Traffic>& traffic,
                      const kernels::ProblemShape& shape) {
  Widths widths;
  const std::array<std::size_t*, 3> ends{&widths.values, &widths.paths, &widths.work};
  for (const Traffic group : {Traffic::given, Traffic::given_and_returned, Traffic::other}) {
    if (group == Traffic::given_and_returned) widths.not_returned = widths.values;
    if (group == Traffic::other) widths.given = widths.values;
    for (int index = 0; index < std::ssize(columns); ++index) {
      if (traffic[index] != group) continue;
      std::size_t& end = *ends.at(static_cast<std::size_t>(columns[index].area));
      columns[index].offset = static_cast<int>(end);
      end += kernels::size_of(columns[index].storage) * (index < shape.column_count ? 1 : shape.path_length);
    }
  }
  return widths;
}

std::vector<Traffic> keep_wanted(Problem& problem, const std::vector<Wanted>& wanted,
                                 const std::vector<bool>& written) {
  namespace common = kernels::common_column;
  std::vector<Column>& columns = problem.columns;
  const std::span<Column> paths = std::span(columns).subspan(problem.shape.column_count);
  std::vector<Traffic> traffic;
  for (const Column& column : columns)
    traffic.push_back(column.area == Area::values ? Traffic::given : Traffic::other);
  keep(columns[common::status], Area::values, Storage::int8);
  keep(columns[common::reason], Area::values, Storage::int8);
  keep(columns[common::stages], Area::work, Storage::int32);
  for (const auto& [index, storage, is_path, is_summarised] : wanted) {
    Column& column = is_path ? paths[index] : columns[index];
    keep(column, is_summarised && !column.chosen ? Area::work : (is_path ? Area::paths : Area::values),
         is_summarised && is_path ? Storage::float64 : storage);
    problem.shape.wants_paths = problem.shape.wants_paths || is_path;
    if (!is_path && traffic[index] == Traffic::given && written[index])
      traffic[index] = Traffic::given_and_returned;
  }
  for (int index = 0; index < problem.shape.column_count; ++index) {
    if (written[index] && columns[index].storage == Storage::none)
      keep(columns[index], Area::work, Storage::float64);
  }
  return traffic;
}

std::uint64_t new_identity() {
  static std::atomic<std::uint64_t> problems_made = 0;
  return ++problems_made;
}

}  // namespace episweep
