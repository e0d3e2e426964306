#include "run/first_draws.hpp"

#include "summary/merging.hpp"
#include "summary/rules.hpp"

namespace episweep {

FirstDraws::FirstDraws(const Layout& layout, const TallyPlan& plan, std::size_t count)
    : layout_(layout), plan_(plan), count_(count) {
  for (const Variable* variable : plan.variables())
    values_[variable].resize(count_ * layout.cells_per_scenario(*variable));
  for (const char* name : {"status", "reason", "doubts"}) {
    if (layout.find(name) != nullptr) values_[layout.find(name)].resize(count_);
  }
}

void FirstDraws::read(const CubeReader& cube, std::uint64_t cell) {
  const std::size_t axis = layout_.find_axis("sample").value();
  const std::size_t at_once = layout_.stride(axis) == 1 ? count_ : 1;
  for (auto& [variable, values] : values_) {
    for (std::size_t draw = 0; draw < count_; draw += at_once)
      cube.read_as(Storage::float64, *variable, layout_.scenario_in(cell, axis, draw), at_once,
                   &values[draw * layout_.cells_per_scenario(*variable)]);
  }
}

void FirstDraws::take(const Batch& batch, std::size_t draw) {
  for (auto& [variable, values] : values_) {
    const auto cells = static_cast<int>(layout_.cells_per_scenario(*variable));
    const bool is_tallied = std::ranges::count(plan_.variables(), variable) > 0;
    for (int i = 0; i < batch.count() * cells; ++i) {
      double value = variable->is_path() ? batch.path_value(variable->source, i / cells, i % cells)
                                         : batch.value(variable->source, i);
      if (is_tallied && batch.statuses()[i / cells] == Status::pending) value = not_a_number;
      values[draw * cells + i] = variable->storage == Storage::float32 ? static_cast<float>(value) : value;
    }
  }
}

bool FirstDraws::solve(Engine& engine, const Problem& problem, const Design& by_cells, std::uint64_t cell,
                       const std::function<bool()>& goes_on) {
  const std::uint64_t start = cell * plan_.draws();
  return engine.run(problem, by_cells,
                    {.total = count_,
                     .consume = [&](const Batch& batch) { take(batch, batch.first() - start); },
                     .tick = [&](std::uint64_t /*done*/) { return goes_on(); },
                     .first = start});
}

CellTally FirstDraws::begin_cell(std::size_t draws_for_rules) const {
  CellTally cell = plan_.empty_cell();
  const tally::Plan& plan = cell.plan();
  Words words = cell.words;
  const auto whole_at = [&](const char* name, std::size_t draw) {
    return layout_.find(name) == nullptr ? 0 : static_cast<int>(values_.at(layout_.find(name))[draw]);
  };
  for (std::size_t draw = 0; draw < count_; ++draw)
    tally::add_verdict(PlainWords{words.data()}, whole_at("status", draw), whole_at("reason", draw),
                       whole_at("doubts", draw), 1);
  std::vector<double> series(count_);
  for (int index = 0; index < plan.quantities; ++index) {
    const tally::Quantity& quantity = plan.quantity(index);
    const std::vector<double>& values = values_.at(plan_.variables()[index]);
    for (int period = 0; period < quantity.series; ++period) {
      for (std::size_t draw = 0; draw < count_; ++draw)
        series[draw] = values[draw * quantity.series + period];
      choose_rule(std::span(series).first(draws_for_rules), quantity.is_path != 0,
                  &cell.rules[plan.rule_of(quantity, period) - cell.rules.data()]);
      if (quantity.is_path == 0) continue;
      const PlainWords to{&words[plan.series_at(quantity, period)]};
      tally::SmallSums sums;
      for (const double value : series)
        tally::add_value<true>(to, plan.rule_of(quantity, period), value, sums);
      tally::add_small_sums(to, sums);
    }
    if (quantity.is_path == 0) tally_outcome(plan, quantity, series, 0, words.data());
  }
  merge_tallies(plan, cell.words, words);
  return cell;
}

}  // namespace episweep
