#include "search/trials.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace episweep {

TrialLayout::TrialLayout(const Search& search) : search_(&search), starts_{1} {
  const std::size_t path_length = search.trial->shape.path_length;
  periods_ = search.of_controls ? path_length : 1;
  for (const Measure& measure : search.measures)
    starts_.push_back(starts_.back() + 1 + (measure.is_path ? path_length : 1));
}

void TrialLayout::give_point(const Numbers& point, const Batch& batch, int row) const {
  const double* next = point.data();
  for (const Unknown& unknown : search_->unknowns) {
    double* cells = search_->of_controls ? batch.path_cells(unknown.place, row).data()
                                         : &batch.cells<double>(unknown.place)[row];
    std::copy_n(next, periods_, cells);
    next += periods_;
  }
}

void TrialLayout::give(const Trial& trial, std::size_t draw, const Batch& batch, int row) const {
  give_point(trial.point, batch, row);
  if (!search_->of_controls) return;
  const double* weights = trial.weights.empty() ? nullptr : &trial.weights[draw * width()];
  batch.set(search_->objective_weight, row, weights == nullptr ? 1 : weights[0]);
  for (std::size_t index = 0; index < search_->measures.size(); ++index) {
    const Measure& measure = search_->measures[index];
    double* cells = measure.is_path ? batch.path_cells(measure.weight, row).data()
                                    : &batch.cells<double>(measure.weight)[row];
    weights == nullptr ? std::fill_n(cells, length(index), 0)
                       : std::copy_n(weights + values_at(index), length(index), cells);
  }
}

void TrialLayout::make_room(Trial& trial) const {
  trial.values.resize(trial.draws * width());
  if (search_->of_controls) trial.gradients.resize(trial.draws * point_size());
}

void TrialLayout::take(Trial& trial, std::size_t draw, const Batch& batch, int row) const {
  double* values = &trial.values[draw * width()];
  values[0] = search_->objective < 0 ? 0 : batch.value(search_->objective, row);
  bool is_defined = batch.statuses()[row] == Status::solved && std::isfinite(values[0]);
  for (std::size_t index = 0; index < search_->measures.size(); ++index) {
    const Measure& measure = search_->measures[index];
    values[scale_at(index)] = measure.scale < 0 ? 1 : batch.value(measure.scale, row);
    double* cells = values + values_at(index);
    if (measure.is_path) {
      std::ranges::copy(batch.path_cells(measure.value, row), cells);
      is_defined =
          is_defined && std::none_of(cells, cells + length(index), [](double x) { return std::isinf(x); });
    } else {
      is_defined = std::isfinite(*cells = batch.value(measure.value, row)) && is_defined;
    }
  }
  if (!is_defined) values[0] = kernels::not_a_number;
  for (std::size_t index = 0; search_->of_controls && index < search_->unknowns.size(); ++index)
    std::ranges::copy(batch.path_cells(search_->gradient_path(index), row),
                      &trial.gradients[draw * point_size() + index * periods_]);
}

InputCopier::InputCopier(const Batch& from, const Batch& to) {
  const auto is_given = [](const Batch& batch, const kernels::Column& column) {
    return column.area == kernels::Area::values && column.storage != Storage::none &&
           static_cast<std::size_t>(column.offset) < batch.problem().widths.given;
  };
  for (int index = 0; index < to.problem().shape.column_count; ++index) {
    const kernels::Column& column = to.problem().column(index);
    if (!is_given(to, column) || index == kernels::common_column::periods) continue;
    assert(is_given(from, from.problem().column(index)));
    pairs_.push_back({from.bytes(from.problem().column(index)).data(), to.bytes(column).data(),
                      static_cast<std::size_t>(kernels::size_of(column.storage))});
  }
}

void InputCopier::copy(std::size_t from_row, std::size_t to_row) const {
  for (const auto& [from, to, size] : pairs_) {
    size == sizeof(double) ? std::memcpy(to + to_row * size, from + from_row * size, sizeof(double))
                           : std::memcpy(to + to_row * size, from + from_row * size, size);
  }
}

void give_finding(const TrialLayout& layout, const Finding& finding, const Batch& batch, int row) {
  const Search& search = layout.search();
  layout.give_point(finding.point, batch, row);
  for (const auto& [column, holds] :
       {std::pair(search.infeasible, finding.verdict == Finding::Verdict::infeasible),
        std::pair(search.unfinished, finding.verdict == Finding::Verdict::unfinished),
        std::pair(search.undetermined, finding.is_undetermined)}) {
    if (column >= 0) batch.set(column, row, holds ? 1 : 0);
  }
  for (std::size_t index = 0; index < finding.prices.size(); ++index) {
    if (search.measures[index].price >= 0)
      batch.set(search.measures[index].price, row, finding.prices[index]);
  }
}

// Roberts's additive recurrence, whose steps are the powers of a root of x^(k + 1) = x + 1.
Numbers spread_point(const Search& search, int index) {
  double root = 2;
  for (int round = 0; round < 40; ++round)
    root = std::pow(1 + root, 1 / static_cast<double>(search.unknowns.size() + 1));
  Numbers point;
  double step = 1;
  for (const Unknown& unknown : search.unknowns) {
    step /= root;
    const double share = std::fmod(0.5 + index * step, 1);
    point.push_back(unknown.is_whole ? std::floor(std::lerp(unknown.low, unknown.high + 1, share))
                                     : std::lerp(unknown.low, unknown.high, share));
  }
  return point;
}

}  // namespace episweep
