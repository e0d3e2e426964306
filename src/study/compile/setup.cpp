#include "compile/setup.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "backend/cpu_backend.hpp"
#include "compile/lasting_sums.hpp"
#include "support/limits.hpp"

namespace episweep {
namespace {

using kernels::Area;
using kernels::Column;

// Returns the nearest number on the inside of a bound that is itself excluded. Solvers take subnormals as
// zero.
double just_inside(double bound, double towards) {
  return bound == 0 ? std::copysign(std::numeric_limits<double>::min(), towards)
                    : std::nextafter(bound, towards);
}

void check_against(Column& column, const Range& range) {
  column.checked = true;
  column.low = range.excludes_low ? just_inside(range.low, infinity) : range.low;
  column.high = range.excludes_high ? just_inside(range.high, -infinity) : range.high;
}

// What outcomes and likelihoods read stays on the back end unless it is wanted, and has all its digits:
// rounding is for the cube alone.
void keep_inputs_of_formulas(const Afterwards& afterwards, Problem& problem) {
  Exprs formulas;
  for (const auto& [column, formula] : afterwards.outcomes) formulas.push_back(formula);
  for (const auto& [path, formula] : afterwards.paths) formulas.push_back(formula);
  std::vector<Symbol> symbols = symbols_in(formulas);
  for (const SeriesLikelihood* likelihood : afterwards.likelihoods)
    symbols.push_back({symbol_kind::path, likelihood->terms.path});
  for (const auto& [kind, index, shift] : symbols) {
    const bool is_path = kind == symbol_kind::path;
    Column& column = problem.columns[is_path ? problem.shape.column_count + index : index];
    if (!is_path && (kind != symbol_kind::column || !column.outcome)) continue;
    if (column.storage == Storage::none) keep(column, Area::work, Storage::float64);
    if (is_path && !problem.shape.single_precision) column.storage = Storage::float64;
    problem.shape.wants_paths = problem.shape.wants_paths || is_path;
  }
}

}  // namespace

Setup::Setup(const Study& study, InputRanges ranges, bool single_precision, double tolerance)
    : study_(&study),
      ranges_(std::move(ranges)),
      single_precision_(single_precision),
      tolerance_(tolerance),
      workload_(study.plan(ranges_, single_precision)),
      defaults_(study.defaults()) {
  if (const auto& calibration = declaration().region_calibration) calibrate_regions(*calibration);
}

Setup Setup::with(InputRanges ranges) const {
  Setup other = *this;
  other.ranges_ = std::move(ranges);
  other.workload_ = study_->plan(other.ranges_, single_precision_);
  if (keeps_horizon_) other.keep_horizon();
  return other;
}

Setup Setup::for_periods(int longest) const {
  Setup longer = *this;
  longer.is_longer_ = true;
  Workload& load = longer.workload_;
  load.lengthening = {};
  load.longest_periods = std::min<int>(longest, limits::periods);
  const double ratio = static_cast<double>(load.longest_periods) / workload_.longest_periods;
  load.effort.microseconds *= ratio;
  load.effort.longest_piece *= ratio;
  return longer;
}

void Setup::replace_default(int column, double value) {
  for (std::vector<double>& region : defaults_) region[column] = value;
}

// A region is calibrated at the default parameters, so that it then behaves as a built-in one does. If that
// fails, the target stays as each scenario's own.
void Setup::calibrate_regions(const Calibration& calibration) {
  const Parameter& region = declaration().parameter("region");
  InputRanges only_regions;
  InputRanges::Use& use = only_regions.add(region, "", true);
  for (const int index : study_->regions_used(ranges_)) {
    if (std::isnan(defaults_[index][calibration.found])) use.include(index, true);
  }
  if (use.labels.empty()) return;
  const std::vector<int> regions(use.labels.begin(), use.labels.end());
  Problem alone = with(only_regions).plain_problem({{calibration.found}});
  alone.change_shapes([](kernels::ProblemShape& shape) {
    shape.single_precision = false;
    shape.tolerance = 0;
    shape.directions = 0;
  });
  Batch batch;
  batch.reset(alone, 0, static_cast<int>(regions.size()));
  std::copy(regions.begin(), regions.end(), batch.cells<int>(region.column).begin());
  // The scalar solver gives the same result on every machine of a cluster.
  make_cpu_backend(CpuTarget::scalar)->solve(batch, false);
  for (int i = 0; i < batch.count(); ++i) {
    if (batch.statuses()[i] != Status::solved) continue;
    defaults_[regions[i]][calibration.found] = batch.value(calibration.found, i);
    defaults_[regions[i]][calibration.target] = not_a_number;
  }
}

Column Setup::parameter_column(const Parameter& parameter, const std::set<int>& regions) const {
  const int index = parameter.column;
  if (ranges_.varies(index)) {
    if (parameter.is_label()) return given_column(Storage::int32);
    Column column = given_column();
    column.whole = parameter.kind == Kind::whole;
    check_against(column, parameter.range);
    return column;
  }
  Column column{.given = ranges_.gives(index)};
  column.fixed = column.given ? ranges_.at(index).lowest : defaults_[*regions.begin()][index];
  column.by_region = !column.given && std::any_of(regions.begin(), regions.end(), [&](int region) {
    return !is_same_number(defaults_[region][index], column.fixed);
  });
  return column;
}

std::vector<Assignment> Setup::varying_assignments() const {
  std::vector<Assignment> varying;
  std::ranges::copy_if(study_->formulas.assignments, std::back_inserter(varying),
                       [&](const Assignment& assignment) { return ranges_.varies(assignment.writes[0]); });
  return varying;
}

Afterwards Setup::work_for(const std::vector<Wanted>& wanted) const {
  Afterwards work;
  for (const Wanted& output : wanted) {
    const std::map<int, Expr>& all = output.is_path ? study_->formulas.paths : study_->formulas.outcomes;
    if (all.contains(output.index))
      (output.is_path ? work.paths : work.outcomes).insert(*all.find(output.index));
    for (const SeriesLikelihood& likelihood : study_->formulas.likelihoods) {
      if (!output.is_path && likelihood.terms.result_column == output.index)
        work.likelihoods.push_back(&likelihood);
    }
  }
  return work;
}

std::vector<bool> Setup::describe_columns(std::span<Column> columns) const {
  namespace common = kernels::common_column;
  const Declaration& declared = declaration();
  std::vector<bool> written(columns.size());
  std::fill(written.begin() + common::count, written.begin() + declared.column_count, true);
  for (std::size_t tangent = declared.column_count; tangent < columns.size(); ++tangent)
    columns[tangent].fixed = 0;
  for (const auto& [index, use] : ranges_.all()) {
    columns[index] = use.varies ? given_column() : Column{.fixed = use.lowest, .given = true};
    written[index] = false;
  }
  for (const Assignment& assignment : study_->formulas.assignments) {
    if (!assignment.check || !ranges_.varies(assignment.writes[0])) continue;
    check_against(columns[assignment.writes[0]], assignment.check->range);
    columns[assignment.writes[0]].reason = static_cast<signed char>(assignment.check->reason);
  }
  const std::set<int> regions = study_->regions_used(ranges_);
  for (const Parameter& parameter : declared.parameters) {
    columns[parameter.column] = parameter_column(parameter, regions);
    written[parameter.column] = parameter.completed || columns[parameter.column].by_region;
    for (int direction = 0; direction < study_->formulas.directions; ++direction)
      written[declared.tangent(parameter.column, direction)] =
          parameter.completed && parameter.kind == Kind::number;
  }
  for (const Output& outcome : declared.outcomes) {
    written[outcome.index] = false;
    for (std::size_t index = outcome.index; index < columns.size(); index += declared.column_count)
      columns[index] = {.outcome = true};
  }
  for (const SeriesLikelihood& likelihood : study_->formulas.likelihoods) {
    written[likelihood.terms.result_column] = false;
    columns[likelihood.terms.result_column] = {.outcome = true};
  }
  for (const Output& diagnostic : declared.diagnostics) {
    written[diagnostic.index] = false;
    columns[diagnostic.index].fixed = 0;
  }
  for (const int zero : {common::status, common::reason, common::iterations, common::doubts, common::stages})
    columns[zero].fixed = 0;
  return written;
}

// It returns all that is wanted to the host, which passes that on to the shorter problem's batch.
std::shared_ptr<Problem> Setup::make_longer_problem(std::vector<Wanted> wanted, const Search* trying) const {
  const bool wants_doubts = std::ranges::any_of(wanted, [](const Wanted& output) {
    return !output.is_path && output.index == kernels::common_column::doubts;
  });
  const Lengthening& lengthening = workload_.lengthening;
  if (lengthening.doublings == 0 || !(lengthening.takes_results() || wants_doubts)) return nullptr;
  Setup longer = for_periods(2 * workload_.longest_periods);
  longer.workload_.lengthening = lengthening;
  longer.workload_.lengthening.doublings -= 1;
  for (Wanted& output : wanted) {
    if (std::exchange(output.is_summarised, false) && output.is_path) output.storage = Storage::float64;
  }
  return std::make_shared<Problem>(longer.make_problem(wanted, trying));
}

Problem Setup::make_problem(const std::vector<Wanted>& wanted, const Search* trying) const {
  namespace common = kernels::common_column;
  const Declaration& declared = declaration();
  const Parameter* region = declared.region();
  const int directions = study_->formulas.directions;
  const int horizon_column = declared.horizon().column;
  const kernels::ProblemShape shape{.column_count = declared.tangent(0, directions),
                                    .path_count = declared.tangent_path(0, directions),
                                    .plain_columns = declared.column_count,
                                    .plain_paths = declared.path_count,
                                    .directions = directions,
                                    .region_column = region == nullptr ? 0 : region->column,
                                    .periods_column = is_longer_ ? common::periods : horizon_column,
                                    .longest_periods = workload_.longest_periods,
                                    .path_length = path_length(),
                                    .first_time = declared.first_time,
                                    .given_path = study_->searches.given_path,
                                    .single_precision = single_precision_,
                                    .tolerance = trying == nullptr ? tolerance_ : 0};
  Problem problem{.identity = new_identity(),
                  .model = declared.name,
                  .solvers = declared.solvers,
                  .effort = workload_.effort,
                  .shape = shape,
                  .columns = std::vector<Column>(shape.column_count + shape.path_count),
                  .series = study_->series(),
                  .series_starts = study_->series_starts()};
  std::vector<Column>& columns = problem.columns;
  const std::span<Column> paths = std::span(columns).subspan(shape.column_count);
  std::vector<bool> written = describe_columns(std::span(columns).first(shape.column_count));
  describe_chosen(problem, written);
  const std::vector<Assignment> assignments = varying_assignments();
  Afterwards afterwards = work_for(wanted);
  Graph rewritten;
  if (is_longer_) {
    columns[common::periods] = given_column();
    for (auto* formulas : {&afterwards.outcomes, &afterwards.paths})
      end_means_at_horizon(*formulas, rewritten, declared);
  }
  for (const Assignment& assignment : assignments) {
    for (const int column : assignment.writes) columns[column].area = Area::work;
  }
  if (std::any_of(wanted.begin(), wanted.end(),
                  [](const Wanted& output) { return !output.is_path && output.index == common::reused; }))
    check_against(columns[common::reused] = given_column(), Range::between(0, 0));

  const std::vector<Traffic> traffic = keep_wanted(problem, wanted, written);
  for (const int index : workload_.work_paths) keep(paths[index], Area::work, Storage::float64);
  for (const auto& [index, formula] : study_->formulas.policies)
    keep(paths[index], Area::work, Storage::float64);
  keep_inputs_of_formulas(afterwards, problem);
  problem.widths = assign_offsets(columns, traffic, problem.shape);

  if (study_->regions_used(ranges_).size() > 1) {
    for (const std::vector<double>& region : defaults_)
      problem.defaults.insert(problem.defaults.end(), region.begin(), region.end());
  }
  problem.lengthening = workload_.lengthening;
  problem.longer = make_longer_problem(wanted, trying);
  plan_steps(problem, assignments, study_->formulas.policies, afterwards);
  return problem;
}

}  // namespace episweep
