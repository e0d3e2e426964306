#include "search/planner_batches.hpp"

namespace episweep {

using kernels::planner::Fields;

int PlannerBatches::periods(int scenario) const {
  return static_cast<int>(inputs_.value(inputs_.problem().shape.periods_column, scenario));
}

double PlannerBatches::choice_input(int scenario, int control, int which) const {
  const int input = terms_.first_choice_input + kernels::planner::choice_input::count * control + which;
  return inputs_.value(terms_.first_input + input, scenario);
}

// The planner takes a scenario that has no inputs as invalid.
void PlannerBatches::give_inputs(int scenario, const Batch& batch, int row) const {
  const int first = fields_.first_input();
  batch.set(kernels::common_column::periods, row, has_inputs(scenario) ? periods(scenario) : 1);
  batch.set(Fields::has_inputs, row, has_inputs(scenario) ? 1 : 0);
  for (int column = first; column < batch.problem().shape.column_count; ++column)
    batch.set(column, row, inputs_.value(terms_.first_input + column - first, scenario));
}

Finding PlannerBatches::take_claim(const Batch& batch, int row) const {
  if (batch.statuses()[row] != Status::solved) return {};
  Finding claim{static_cast<Verdict>(batch.value(Fields::verdict, row)), {}, -batch.value(Fields::cost, row)};
  claim.is_undetermined = batch.value(Fields::is_determined, row) == 0;
  claim.is_on_kink = batch.value(Fields::is_on_kink, row) != 0;
  for (int control = 0; control < fields_.controls; ++control)
    std::ranges::copy(batch.path_cells(Fields::found(control), row), std::back_inserter(claim.point));
  for (int index = 0; index < fields_.model.constraints(); ++index)
    claim.prices.push_back(batch.value(fields_.price(index), row));
  return claim;
}

void PlannerBatches::make_room(Trial& trial) const {
  trial.kink_sizes.resize(trial.draws * fields_.kinks);
  trial.controls.resize(trial.draws * layout_.point_size());
  if (trial.solver == Trial::Solver::planner)
    trial.models.resize(trial.draws * layout_.periods() * fields_.model.size());
}

void PlannerBatches::give(const Trial& trial, std::size_t draw, const Batch& batch, int row) const {
  const std::size_t periods = layout_.periods();
  const double* point = layout_.point_of(trial.point, draw).data();
  for (int control = 0; control < fields_.controls; ++control)
    std::copy_n(point + control * periods, periods, batch.path_cells(fields_.given(control), row).begin());
  for (int kink = 0; kink < fields_.kinks; ++kink)
    batch.set(fields_.rounding(kink), row, trial.roundings[draw * fields_.kinks + kink]);
  const double* weights = &trial.weights[draw * (1 + layout_.rows())];
  batch.set(Fields::cost_weight, row, weights[0]);
  for (int index = 0; index < fields_.model.constraints(); ++index) {
    const double* prices = weights + 1 + layout_.first_row(index);
    if (index < fields_.model.path_rows) {
      std::copy_n(prices, periods, batch.path_cells(fields_.price_path(index), row).begin());
    } else {
      batch.set(fields_.price(index), row, *prices);
    }
  }
}

void PlannerBatches::take(Trial& trial, std::size_t draw, const Batch& batch, int row) const {
  const bool is_solved = batch.statuses()[row] == Status::solved;
  double* values = &trial.values[draw * layout_.width()];
  values[0] = is_solved ? -batch.value(Fields::cost, row) : kernels::not_a_number;
  for (int index = 0; index < fields_.model.constraints(); ++index) {
    double* gaps = values + layout_.gap_at(layout_.first_row(index));
    double* terms = values + layout_.terms_at(layout_.first_row(index));
    if (index < fields_.model.path_rows) {
      std::ranges::copy(batch.path_cells(fields_.gap_path(index), row), gaps);
      std::ranges::copy(batch.path_cells(fields_.terms_path(index), row), terms);
    } else {
      *gaps = batch.value(fields_.gap(index), row);
      *terms = batch.value(fields_.terms(index), row);
    }
    // Only the periods past the horizon may lack a gap.
    const auto solved = std::min(layout_.length(index),
                                 static_cast<std::size_t>(batch.value(kernels::common_column::periods, row)));
    if (!std::all_of(gaps, gaps + solved, [](double gap) { return std::isfinite(gap); }))
      values[0] = kernels::not_a_number;
  }
  for (int kink = 0; kink < fields_.kinks; ++kink)
    trial.kink_sizes[draw * fields_.kinks + kink] = batch.value(fields_.kink_size(kink), row);
  for (int control = 0; control < fields_.controls; ++control)
    std::ranges::copy(batch.path_cells(Fields::found(control), row),
                      &trial.controls[draw * layout_.point_size() + control * layout_.periods()]);
  if (trial.solver == Trial::Solver::planner) take_model(trial, draw, batch, row);
}

void PlannerBatches::take_model(Trial& trial, std::size_t draw, const Batch& batch, int row) const {
  const int size = fields_.model.size();
  double* model = &trial.models[draw * layout_.periods() * size];
  for (int cell = 0; cell < size; ++cell) {
    const std::span<const double> path = batch.path_cells(fields_.model_path(cell), row);
    for (std::size_t t = 0; t < path.size(); ++t) model[t * size + cell] = path[t];
  }
}

}  // namespace episweep
