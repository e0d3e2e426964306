#include "cube/doubts.hpp"

#include <numeric>

#include <fmt/format.h>

#include "cube/reader.hpp"
#include "perfect_foresight/shape.hpp"

namespace episweep {

template <class T>
void DoubtTally::add(std::span<T> cells) {
  const T seen = std::accumulate(cells.begin(), cells.end(), T{}, std::bit_or<>());
  for (int bit = 0; bit < std::ssize(counts_) && seen >> bit != 0; ++bit)
    counts_.at(bit) +=
        std::count_if(cells.begin(), cells.end(), [bit](T cell) { return (cell >> bit & 1) != 0; });
}

void DoubtTally::add_undetermined(std::span<const std::int32_t> variables) {
  const std::scoped_lock lock(mutex_);
  for (const std::int32_t variable : variables) {
    if (variable > 0) undetermined_.insert(variable);
  }
}

void DoubtTally::add(const Batch& batch) {
  constexpr int column = kernels::common_column::doubts;
  batch.problem().column(column).storage == Storage::int8 ? add(batch.cells<std::int8_t>(column))
                                                          : add(batch.cells<std::int32_t>(column));
  constexpr int variable = kernels::perfect_foresight::column::undetermined_variable;
  if (batch.problem().solvers.generated && batch.problem().column(variable).storage == Storage::int32)
    add_undetermined(batch.cells<std::int32_t>(variable));
}

void DoubtTally::add(const CubeReader& cube) {
  cube.for_each_block(1, [&](std::uint64_t first, std::uint64_t count) {
    const std::vector<Status> statuses = cube.read_statuses(first, count);
    std::vector<std::int32_t> cells(count);
    cube.read_as(Storage::int32, cube.require("doubts"), first, count, cells.data());
    for (std::size_t i = 0; i < count; ++i) {
      if (statuses[i] != Status::solved) cells[i] = 0;
    }
    add(std::span(cells));
    if (const Variable* variable = cube.layout().find("undetermined_variable")) {
      cube.read_as(Storage::int32, *variable, first, count, cells.data());
      add_undetermined(cells);
    }
  });
}

Names DoubtTally::warnings(const std::vector<Reason>& doubts, const Attributes& attributes) const {
  const Names variables = attribute::model_variables.get(attributes);
  Names undetermined;
  for (const int variable : undetermined_) {
    if (variable <= std::ssize(variables)) undetermined.push_back(variables[variable - 1]);
  }
  Names texts;
  for (std::size_t bit = 0; bit < std::min(doubts.size(), counts_.size()); ++bit) {
    const std::uint64_t count = counts_.at(bit);
    if (count == 0) continue;
    texts.push_back(fmt::format("in {}, {}", count_of(count, "scenario"), doubts[bit].advice));
    if (bit == kernels::perfect_foresight::doubt::variable_undetermined && !undetermined.empty())
      texts.back() += ". Here it is " + join(undetermined, " or ");
  }
  return texts;
}

}  // namespace episweep
