#include "engine/setup.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "backend/cpu_backend.hpp"

namespace episweep {
namespace {

using kernels::Area;
using kernels::Column;

// The nearest number on the inside of a bound that is itself excluded. Solvers take subnormals as zero.
double just_inside(double bound, double towards) {
  return bound == 0 ? std::copysign(std::numeric_limits<double>::min(), towards)
                    : std::nextafter(bound, towards);
}

void keep(Column& column, Area area, Storage storage) {
  column.area = area;
  if (column.storage != Storage::none) return;
  column.storage = storage;
  column.preset = !column.by_region;
}

// In the order in which the columns lie in a batch.
enum class Traffic { given, given_and_returned, other };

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

}  // namespace

Setup::Setup(const Model& model, Usage usage, bool single_precision)
    : model_(&model),
      usage_(std::move(usage)),
      single_precision_(single_precision),
      workload_(model.plan(usage_, single_precision)),
      defaults_(model.defaults()) {
  if (const auto& calibration = declaration().region_calibration) calibrate_regions(*calibration);
}

Setup Setup::with(Usage usage) const {
  Setup other = *this;
  other.usage_ = std::move(usage);
  other.workload_ = model_->plan(other.usage_, single_precision_);
  return other;
}

void Setup::replace_default(int column, double value) {
  for (std::vector<double>& region : defaults_) region[column] = value;
}

// At the default parameters, so that the region then behaves as a built-in one does. If that fails, the
// target stays as each scenario's own.
void Setup::calibrate_regions(const Calibration& calibration) {
  const Parameter& region = declaration().parameter("region");
  Usage only_regions;
  Usage::Use& use = only_regions.add(region, "", true);
  for (const int index : model_->regions_used(usage_)) {
    if (std::isnan(defaults_[index][calibration.found])) use.include(index, true);
  }
  if (use.labels.empty()) return;
  const std::vector<int> regions(use.labels.begin(), use.labels.end());
  Problem alone = with(only_regions).problem({{calibration.found}});
  alone.shape.single_precision = false;
  Batch batch;
  batch.reset(alone, 0, static_cast<int>(regions.size()));
  std::copy(regions.begin(), regions.end(), batch.cells<int>(region.column).begin());
  // The scalar solver, so that the result is the same on every machine of a cluster.
  make_cpu_backend(CpuTarget::scalar)->solve(batch, false);
  for (int i = 0; i < batch.count(); ++i) {
    if (batch.statuses()[i] != Status::solved) continue;
    defaults_[regions[i]][calibration.found] = batch.value(calibration.found, i);
    defaults_[regions[i]][calibration.target] = not_a_number;
  }
}

Column Setup::parameter_column(const Parameter& parameter, const std::set<int>& regions) const {
  const int index = parameter.column;
  Column column{.given = usage_.gives(index)};
  if (usage_.varies(index)) {
    const Range& range = parameter.range;
    column.area = Area::values;
    column.storage = parameter.is_label() ? Storage::int32 : Storage::float64;
    column.checked = !parameter.is_label();
    column.whole = parameter.kind == Kind::whole;
    column.low = range.excludes_low ? just_inside(range.low, infinity) : range.low;
    column.high = range.excludes_high ? just_inside(range.high, -infinity) : range.high;
    return column;
  }
  column.fixed = column.given ? usage_.at(index).lowest : defaults_[*regions.begin()][index];
  column.by_region = !column.given && std::any_of(regions.begin(), regions.end(), [&](int region) {
    return !is_same_number(defaults_[region][index], column.fixed);
  });
  return column;
}

Problem Setup::problem(const std::vector<Wanted>& wanted) const {
  namespace common = kernels::common_column;
  static std::atomic<std::uint64_t> problems_made = 0;
  const Declaration& declared = declaration();
  const Parameter* region = declared.find_parameter("region");
  Problem problem{
      .identity = ++problems_made,
      .model = declared.name,
      .solvers = declared.solvers,
      .effort = workload_.effort,
      .shape = {declared.column_count, declared.path_count, region == nullptr ? 0 : region->column,
                declared.parameter(declared.periods_from).column, workload_.longest_periods, path_length(),
                false, single_precision_},
      .columns = std::vector<Column>(declared.column_count + declared.path_count),
      .series = model_->series(),
      .series_starts = model_->series_starts()};
  std::vector<Column>& columns = problem.columns;
  const std::span<Column> paths = std::span(columns).subspan(declared.column_count);

  // First what is in each column, and whether the solver needs it for itself.
  std::vector<bool> needed(declared.column_count, true);
  std::vector<Traffic> traffic(columns.size(), Traffic::other);
  const std::set<int> regions = model_->regions_used(usage_);
  for (const Parameter& parameter : declared.parameters) {
    columns[parameter.column] = parameter_column(parameter, regions);
    needed[parameter.column] = parameter.completed || columns[parameter.column].by_region;
    if (usage_.varies(parameter.column)) traffic[parameter.column] = Traffic::given;
  }
  for (const Output& outcome : declared.outcomes)
    needed[outcome.index] = !(columns[outcome.index].outcome = true);
  for (int index = 0; index < common::count; ++index) needed[index] = false;
  for (const int zero : {common::status, common::reason, common::iterations, common::doubts, common::stages})
    columns[zero].fixed = 0;

  // Then where it is kept.
  keep(columns[common::status], Area::values, Storage::int8);
  keep(columns[common::reason], Area::values, Storage::int8);
  keep(columns[common::stages], Area::work, Storage::int8);
  for (const auto& [index, storage, is_path] : wanted) {
    keep(is_path ? paths[index] : columns[index], is_path ? Area::paths : Area::values, storage);
    problem.shape.wants_paths = problem.shape.wants_paths || is_path;
    if (!is_path && traffic[index] == Traffic::given && needed[index])
      traffic[index] = Traffic::given_and_returned;
  }
  for (int index = 0; index < declared.column_count; ++index) {
    if (needed[index] && columns[index].storage == Storage::none)
      keep(columns[index], Area::work, Storage::float64);
  }
  for (const int index : workload_.work_paths) keep(paths[index], Area::work, Storage::float64);
  problem.widths = assign_offsets(columns, traffic, problem.shape);

  if (regions.size() > 1) {
    for (const std::vector<double>& own : defaults_)
      problem.defaults.insert(problem.defaults.end(), own.begin(), own.end());
  }
  return problem;
}

}  // namespace episweep
