#include "search/trials.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace episweep {

TrialLayout::TrialLayout(const Search& search) : search_(&search) {
  const std::size_t path_length = search.trial->shape.path_length;
  periods_ = search.of_controls ? path_length : 1;
  for (const Measure& measure : search.measures)
    first_rows_.push_back(first_rows_.back() + (measure.is_path ? path_length : 1));
}

Numbers TrialLayout::start() const {
  Numbers point;
  for (const Unknown& unknown : search_->unknowns) point.insert(point.end(), periods_, unknown.start);
  return point;
}

void TrialLayout::give(const Numbers& point, std::size_t draw, const Batch& batch, int row) const {
  const double* next = point_of(point, draw).data();
  for (const Unknown& unknown : search_->unknowns) {
    double* cells = search_->of_controls ? batch.path_cells(unknown.place, row).data()
                                         : &batch.cells<double>(unknown.place)[row];
    std::copy_n(next, periods_, cells);
    next += periods_;
  }
}

void TrialLayout::take(Trial& trial, std::size_t draw, const Batch& batch, int row) const {
  const auto value_in = [&](int column) { return column < 0 ? 0 : batch.value(column, row); };
  double* values = &trial.values[draw * width()];
  values[0] = value_in(search_->objective);
  values[inner_miss_at] = value_in(search_->inner_miss);
  for (std::size_t index = 0; index < search_->looseners.size(); ++index)
    values[loosener_at(index)] = value_in(search_->looseners[index].terms);
  bool is_defined = batch.statuses()[row] == Status::solved && std::isfinite(values[0]);
  for (std::size_t index = 0; index < search_->measures.size(); ++index) {
    const Measure& measure = search_->measures[index];
    const std::span gaps(values + gap_at(first_row(index)), length(index));
    double* terms = values + terms_at(first_row(index));
    values[side_at(index)] = value_in(measure.side);
    if (measure.is_path) {
      std::ranges::copy(batch.path_cells(measure.gap, row), gaps.begin());
      std::ranges::copy(batch.path_cells(measure.terms, row), terms);
    } else {
      gaps[0] = value_in(measure.gap);
      *terms = value_in(measure.terms);
    }
    is_defined = is_defined && !std::isnan(gaps[0]) &&
                 std::ranges::none_of(gaps, [](double x) { return std::isinf(x); });
  }
  if (!is_defined) values[0] = kernels::not_a_number;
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

void give_finding(const TrialLayout& layout, const Finding& finding, std::size_t draw, const Batch& batch,
                  int row) {
  const Search& search = layout.search();
  const auto give = [&](int column, double value) {
    if (column >= 0) batch.set(column, row, value);
  };
  // A search for controls within one for parameters leaves the prices that the other has found at a kink.
  const bool is_priced = search.outer_kink >= 0 && batch.value(search.outer_kink, row) != 0;
  layout.give(finding.point, draw, batch, row);
  give(search.infeasible, finding.verdict == Verdict::infeasible ? 1 : 0);
  give(search.unfinished, 0);
  give(search.arbitrary, 0);
  if (finding.verdict == Verdict::unfinished)
    give(finding.is_arbitrary ? search.arbitrary : search.unfinished, 1);
  give(search.undetermined, finding.is_undetermined ? 1 : 0);
  give(search.on_kink, finding.is_on_kink ? 1 : 0);
  give(search.miss, finding.miss);
  for (std::size_t index = 0; index < search.measures.size(); ++index) {
    if (!is_priced)
      give(search.measures[index].price,
           finding.prices.empty() ? kernels::not_a_number : finding.prices[index]);
    give(search.measures[index].nearest,
         finding.nearest.empty() ? kernels::not_a_number : finding.nearest[index]);
  }
  for (std::size_t index = 0; index < finding.loosened_prices.size(); ++index)
    give(search.looseners[index].price, finding.loosened_prices[index]);
}

// This is Roberts's additive recurrence, whose steps are the powers of a root of x^(k + 1) = x + 1.
std::vector<Numbers> spread_points(const Search& search, int count) {
  constexpr int most_corners = 16;
  const std::vector<Unknown>& unknowns = search.unknowns;
  double root = 2;
  for (int round = 0; round < 40; ++round)
    root = std::pow(1 + root, 1 / static_cast<double>(unknowns.size() + 1));
  const int corners = std::min(1 << unknowns.size(), most_corners);
  std::vector<Numbers> points(1 + corners + count + count / 4);
  double step = 1;
  for (std::size_t which = 0; which < unknowns.size(); ++which) {
    const Unknown& unknown = unknowns[which];
    auto point = points.begin();
    const auto add = [&](double value) {
      (point++)->push_back(
          std::clamp(unknown.is_whole ? std::floor(value) : value, unknown.low, unknown.high));
    };
    step /= root;
    const auto spread = [&](int index) {
      return std::lerp(unknown.low, unknown.high + (unknown.is_whole ? 1 : 0),
                       std::fmod(0.5 + index * step, 1));
    };
    add(unknown.start);
    for (int corner = 0; corner < corners; ++corner)
      add((corner >> which % 4 & 1) != 0 ? unknown.high : unknown.low);
    for (int index = 0; index < count; ++index) add(spread(index));
    for (int index = 0; index < count / 4; ++index)
      add(std::lerp(unknown.start, spread(count + index),
                    unknown.is_whole ? 1 : std::pow(0.1, 1 + index % 5)));
  }
  return points;
}

}  // namespace episweep
