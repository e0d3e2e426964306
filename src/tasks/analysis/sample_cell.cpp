#include "analysis/sample_cell.hpp"

#include "cube/older_cubes.hpp"
#include "show/statistics.hpp"
#include "summary/summary_file.hpp"
#include "summary/unsolved_draws.hpp"

namespace episweep {

SampleCell::SampleCell(const CubeReader& cube, std::uint64_t index, bool drop_unsolved)
    : cube_(cube),
      index_(index),
      size_(layout().axes[axis_in(layout())].size),
      stride_(layout().stride(axis_in(layout()))),
      first_(layout().scenario_in(index, axis_in(layout()))),
      drop_unsolved_(drop_unsolved),
      status_(read("status")) {
  if (drop_unsolved && layout().is_summary() && !summary_drops_unsolved(layout().attributes) &&
      has_too_many_unsolved(static_cast<std::uint64_t>(read_summary("draws_solved")[0]), count_unsolved()))
    withheld_figures_ = figures_of_solved_draws(cube, index);
  if (layout().get(attribute::sample_method) != "morris") return;
  for (const std::string& factor : layout().get(attribute::sample_factors)) {
    const std::vector<double> inputs = read(factor);
    std::vector<signed char>& moves = moves_.emplace_back(size_);
    for (std::size_t row = 1; row < size_; ++row) {
      if (inputs[row] != inputs[row - 1]) moves[row] = std::signbit(inputs[row] - inputs[row - 1]) ? -1 : 1;
    }
  }
}

Names SampleCell::coordinates() const {
  Names texts = layout().coordinates(first_);
  texts.erase(texts.begin() + static_cast<std::ptrdiff_t>(axis_in(layout())));
  return texts;
}

std::uint64_t SampleCell::count_unsolved() const {
  if (layout().is_summary()) return static_cast<std::uint64_t>(read_summary("draws_unsolved")[0]);
  return size_ - std::count_if(status_.begin(), status_.end(), episweep::is_solved);
}

std::vector<double> SampleCell::read_summary(const std::string& name) const {
  return withheld_figures_.contains(name) ? withheld_figures_.at(name) : cube_.read_summary(name, index_, 1);
}

std::vector<double> SampleCell::read(const std::string& name) const {
  std::vector<double> values;
  const std::uint64_t step = std::max<std::uint64_t>(1, CubeReader::block_size / stride_);
  for (std::uint64_t sample = 0; sample < size_; sample += step) {
    const std::uint64_t count = std::min(step, size_ - sample);
    const auto block = cube_.read_input(name, first_ + sample * stride_, (count - 1) * stride_ + 1);
    for (std::uint64_t i = 0; i < count; ++i) values.push_back(block[i * stride_]);
  }
  return values;
}

std::vector<double> SampleCell::without_noise(const std::string& outcome, std::vector<double> values) const {
  RunningStatistics seen;
  for (const double value : values) seen.add(value);
  if (!layout().varies_beyond_noise(cube_.require(outcome), seen.lowest, seen.highest))
    std::replace_if(
        values.begin(), values.end(), [](double value) { return std::isfinite(value); }, 0);
  return values;
}

}  // namespace episweep
