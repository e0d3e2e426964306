#include "catalogue/host_steps.hpp"

#include <deque>
#include <numeric>

namespace episweep {
namespace {

// Some scenarios' cells as float64, copied only if they are stored as something else.
class Stretch {
 public:
  Stretch(const Batch& batch, int place, int count) : batch_(batch), place_(place), count_(count) {}

  Program::Input stored(const kernels::Column& column, std::size_t cells) {
    const std::byte* bytes = batch_.bytes(column).data();
    if (column.storage == Storage::float64)
      return {reinterpret_cast<const double*>(bytes) + place_ * cells, cells};
    with_type(column.storage, [&]<class T>(T /*type*/) {
      const T* first = reinterpret_cast<const T*>(bytes) + place_ * cells;
      copies_.emplace_back(first, first + count_ * cells);
    });
    return {copies_.back().data(), cells};
  }

  // The solver has not yet filled in the defaults.
  Program::Input before_solving(int index) {
    const Problem& problem = batch_.problem();
    const kernels::Column& column = problem.column(index);
    if (column.storage != Storage::none && column.given && !column.preset) return stored(column, 1);
    if (!column.by_region) return {&column.fixed, 0};
    std::vector<double>& values = copies_.emplace_back();
    for (const int region : batch_.cells<int>(problem.shape.region_column).subspan(place_, count_))
      values.push_back(
          problem.defaults[static_cast<std::size_t>(region) * problem.shape.plain_columns + index]);
    return {values.data(), 1};
  }

  Program::Input after_solving(int index) {
    const kernels::Column& column = batch_.problem().column(index);
    return column.storage == Storage::none ? Program::Input{&column.fixed, 0} : stored(column, 1);
  }

 private:
  const Batch& batch_;
  std::size_t place_;
  std::size_t count_;
  std::deque<std::vector<double>> copies_;
};

}  // namespace

HostSteps::HostSteps(std::vector<Assignment> assignments, const std::map<int, Expr>& outcomes, int first_time)
    : assignments_(std::move(assignments)), first_time_(first_time) {
  Exprs formulas;
  for (const auto& [column, formula] : outcomes) {
    outcome_columns_.push_back(column);
    formulas.push_back(formula);
  }
  outcomes_ = Program(formulas);
}

void HostSteps::derive(const Batch& batch, int place, int count) const {
  for (const Assignment& assignment : assignments_) {
    Stretch stretch(batch, place, count);
    std::vector<Program::Input> reads;
    std::vector<double*> writes;
    for (const int column : assignment.reads) reads.push_back(stretch.before_solving(column));
    for (const int column : assignment.writes) writes.push_back(batch.cells<double>(column).data() + place);
    assignment.procedure->run(reads, writes, count);
  }
}

void HostSteps::find_outcomes(const Batch& batch) const {
  constexpr int stretch = 1024;
  if (!has_outcomes()) return;
  std::vector<double> times(batch.problem().shape.path_length);
  std::iota(times.begin(), times.end(), first_time_);
  for (int place = 0; place < batch.count(); place += stretch)
    find_outcomes(batch, place, std::min(stretch, batch.count() - place), times.data());
}

void HostSteps::find_outcomes(const Batch& batch, int place, int count, const double* times) const {
  const Problem& problem = batch.problem();
  Stretch stretch(batch, place, count);
  std::vector<Program::Input> inputs;
  for (const auto& [kind, index, shift] : outcomes_.symbols()) {
    if (kind == symbol_kind::column) inputs.push_back(stretch.after_solving(index));
    if (kind == symbol_kind::path)
      inputs.push_back(stretch.stored(problem.path(index), problem.shape.path_length));
    if (kind == symbol_kind::time) inputs.push_back({times, 0});
  }
  const kernels::BatchView view = batch.view(nullptr);
  std::vector<int> periods(count);
  for (int i = 0; i < count; ++i) periods[i] = view.solved_periods(place + i);
  std::vector<double> values(outcome_columns_.size() * count);
  std::vector<double*> results;
  for (std::size_t first = 0; first < values.size(); first += count) results.push_back(&values[first]);
  outcomes_.run(inputs, results, count, {first_time_, periods});

  for (std::size_t index = 0; index < results.size(); ++index) {
    with_type(problem.column(outcome_columns_[index]).storage, [&]<class T>(T /*type*/) {
      const std::span<T> cells = batch.cells<T>(outcome_columns_[index]).subspan(place, count);
      for (int i = 0; i < count; ++i)
        cells[i] = static_cast<T>(periods[i] > 0 ? results[index][i] : not_a_number);
    });
  }
}

}  // namespace episweep
