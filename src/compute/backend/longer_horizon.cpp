#include "backend/longer_horizon.hpp"

#include <algorithm>
#include <cmath>

#include "search/trials.hpp"

namespace episweep {
namespace {

// The same scenarios in two batches. Row i of the longer one is `scenarios[i]` of the shorter.
class TwoHorizons {
 public:
  TwoHorizons(const Problem& problem, const kernels::BatchView& view, const EditCells& edit,
              const Batch& longer, std::span<const int> scenarios)
      : problem_(problem), view_(view), edit_(edit), longer_(longer), scenarios_(scenarios) {}

  // Returns the periods of the shorter horizon.
  int count_periods(int row) const { return static_cast<int>(periods_[row]); }

  void take_results() const {
    for (int index = kernels::common_column::iterations; index < problem_.shape.column_count; ++index) {
      if (!is_returned(index)) continue;
      edit_as_stored(problem_.column(index), false, [&]<class T>(T* cells) {
        for_each_solved([&](int row) { cells[scenarios_[row]] = static_cast<T>(longer_.value(index, row)); });
      });
    }
    for_each_path_cell([](auto& cell, double longer, int /*path*/, int /*row*/) {
      cell = static_cast<std::remove_reference_t<decltype(cell)>>(longer);
    });
  }

  void settle_doubt() const {
    std::vector<bool> moves(scenarios_.size());
    for (int index = 0; index < problem_.shape.column_count; ++index) {
      if (!is_returned(index) || !problem_.column(index).outcome || is_last_beside_extremes(index)) continue;
      const std::vector<double> values = read_column(index);
      for_each_solved([&](int row) {
        moves[row] =
            moves[row] || differs(values[row], longer_.value(index, row), size_of_outcome(index, row));
      });
    }
    std::pair<int, int> measured{-1, -1};  // the path and the row that `size` is of
    double size = 0;
    for_each_path_cell([&](double shorter, double longer, int path, int row) {
      if (std::exchange(measured, {path, row}) != measured) size = size_of_path(path, row);
      moves[row] = moves[row] || differs(shorter, longer, size);
    });
    edit_as_stored(problem_.column(kernels::common_column::doubts), false, [&]<class T>(T* cells) {
      for_each_solved([&](int row) {
        T& doubts = cells[scenarios_[row]];
        if (!moves[row])
          doubts = static_cast<T>(static_cast<int>(doubts) & ~(1 << problem_.lengthening.doubt));
      });
    });
  }

 private:
  std::vector<double> read_column(int index) const {
    std::vector<double> values(scenarios_.size(), problem_.column(index).fixed);
    if (problem_.column(index).storage == Storage::none) return values;
    edit_as_stored(problem_.column(index), false, [&](const auto* cells) {
      for (std::size_t row = 0; row < values.size(); ++row) values[row] = cells[scenarios_[row]];
    });
    return values;
  }

  static bool differs(double shorter, double longer, double size) {
    constexpr double share = 0.01;
    constexpr double rounding = 1e-10;  // of a result that is 0 in theory
    if (!std::isfinite(shorter) || !std::isfinite(longer))
      return std::isfinite(shorter) != std::isfinite(longer);
    return std::fabs(shorter - longer) > share * size + rounding;
  }

  bool is_returned(int index) const {
    const kernels::Column& column = longer_.problem().column(index);
    return column.area == kernels::Area::values && !column.given;
  }

  bool is_among_extremes(int index) const {
    return index >= problem_.lengthening.first_extreme && index < problem_.lengthening.end_of_extremes;
  }

  // The longer horizon's last value is of another period, so it may differ where nothing is wrong. If it is a
  // total that is still growing, then the highest value shows that.
  bool is_last_beside_extremes(int index) const {
    return is_among_extremes(index) && (index - problem_.lengthening.first_extreme) % 3 == 0 &&
           is_returned(index + 1) && is_returned(index + 2);
  }

  // A variable's last, lowest and highest value are measured against the largest of the three.
  double size_of_outcome(int index, int row) const {
    const bool is_extreme = is_among_extremes(index);
    const int first = is_extreme ? index - (index - problem_.lengthening.first_extreme) % 3 : index;
    double size = 0;
    for (int column = first; column < first + (is_extreme ? 3 : 1); ++column) {
      if (is_returned(column)) size = std::fmax(size, std::fabs(longer_.value(column, row)));
    }
    return size;
  }

  double size_of_path(int path, int row) const {
    double size = 0;
    for (int period = 0; period < count_periods(row); ++period)
      size = std::fmax(size, std::fabs(longer_.path_value(path, row, period)));
    return size;
  }

  template <class Visit>
  void for_each_solved(Visit visit) const {
    for (int row = 0; row < longer_.count(); ++row) {
      if (longer_.statuses()[row] == Status::solved) visit(row);
    }
  }

  template <class Change>
  void edit_as_stored(const kernels::Column& column, bool is_path, Change change) const {
    edit_(column, is_path, [&](std::byte* cells) {
      with_type(column.storage, [&]<class T>(T /*type*/) { change(reinterpret_cast<T*>(cells)); });
    });
  }

  // Calls visit(the shorter path's cell, the longer path's value, path, row).
  template <class Visit>
  void for_each_path_cell(Visit visit) const {
    for (int path = 0; path < problem_.shape.path_count; ++path) {
      if (longer_.problem().path(path).area != kernels::Area::paths) continue;
      const bool is_work = problem_.path(path).area == kernels::Area::work;
      edit_as_stored(problem_.path(path), true, [&](auto* cells) {
        for_each_solved([&](int row) {
          const int scenario = scenarios_[row];
          for (int period = 0; period < count_periods(row); ++period)
            visit(cells[is_work ? view_.work_cell(scenario, period) : view_.path_cell(scenario, period)],
                  longer_.path_value(path, row, period), path, row);
        });
      });
    }
  }

  const Problem& problem_;
  const kernels::BatchView& view_;
  const EditCells& edit_;
  const Batch& longer_;
  std::span<const int> scenarios_;
  std::vector<double> periods_ = read_column(problem_.shape.periods_column);
};

}  // namespace

void LongerHorizon::solve(const Batch& batch, const kernels::BatchView& view, std::span<const int> scenarios,
                          const EditCells& edit, const std::atomic<bool>& stop) {
  const Problem& problem = *batch.problem().longer;
  const auto most = static_cast<std::size_t>(backend_->batch_size(problem));
  for (std::size_t first = 0; first < scenarios.size(); first += most) {
    const std::span<const int> some = scenarios.subspan(first, std::min(most, scenarios.size() - first));
    longer_.reset(problem, 0, static_cast<int>(some.size()));
    const TwoHorizons horizons(batch.problem(), view, edit, longer_, some);
    const InputCopier inputs(batch, longer_);
    for (int row = 0; row < longer_.count(); ++row) {
      inputs.copy(some[row], row);
      longer_.set(kernels::common_column::periods, row,
                  std::min(2 * horizons.count_periods(row), problem.shape.longest_periods));
    }
    if (!backend_->solve(longer_, stop) || stop) return;
    batch.problem().lengthening.takes_results() ? horizons.take_results() : horizons.settle_doubt();
  }
}

}  // namespace episweep
