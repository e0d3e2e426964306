#include "search/control_landscape.hpp"

#include <map>

namespace episweep {

ControlLandscape::ControlLandscape(TrialQueue& queue, const PlannerBatches& draws)
    : queue_(queue), trial_{{}, queue.draws()} {
  number_variables(draws);
  trial_.weights.resize(trial_.draws * (1 + layout_.rows()));
  trial_.roundings.resize(trial_.draws * fields_.kinks);
}

// A variable is a control's value from the period in which it is set, in one draw or in all that share it.
void ControlLandscape::number_variables(const PlannerBatches& draws) {
  namespace input = kernels::planner::choice_input;
  constexpr int shared = -1;
  using Key = std::tuple<int, int, int>;  // the draw, the period and the control
  std::map<Key, int> numbers;
  std::vector<std::vector<const int*>> used(queue_.draws());
  for (int index = 0; index < std::ssize(used); ++index) {
    Draw& draw =
        draws_.emplace_back(Draw{draws.periods(index), {}, std::vector<int>(layout_.point_size(), -1)});
    for (int t = 1; t <= draw.periods; ++t) {
      for (int control = 0; control < fields_.controls; ++control) {
        const double first = std::max(1.0, draws.choice_input(index, control, input::first_period));
        if (t < first || t > draws.choice_input(index, control, input::last_period)) continue;
        const std::size_t place = control * layout_.periods() + t - 1;
        const bool is_set = std::fmod(t - first, draws.choice_input(index, control, input::every)) == 0;
        draw.columns[place] = is_set ? static_cast<int>(used[index].size()) : draw.columns[place - 1];
        if (is_set)
          used[index].push_back(&numbers[{t < draws.learnt_in(index) ? shared : index, t, control}]);
      }
    }
  }
  for (auto& [key, number] : numbers) {
    const auto [draw, t, control] = key;
    const Unknown& unknown = queue_.search().unknowns[control];
    number = static_cast<int>(variables_.size());
    variables_.push_back({unknown.low, unknown.high, 0, static_cast<std::size_t>(control), draw == shared});
  }
  for (std::size_t index = 0; index < used.size(); ++index) {
    for (const int* number : used[index]) draws_[index].variables.push_back(*number);
    has_one_point_ = has_one_point_ && draws_[index].variables == draws_[0].variables &&
                     draws_[index].columns == draws_[0].columns;
  }
}

Coroutine<bool> ControlLandscape::find_starts() {
  trial_.point = layout_.start();
  trial_.solver = Trial::Solver::planner_values;
  co_await queue_.solve(trial_);
  for (std::size_t index = draws_.size(); index-- > 0;) {
    const Draw& draw = draws_[index];
    for (std::size_t place = layout_.point_size(); place-- > 0;) {
      const double value = trial_.controls[index * layout_.point_size() + place];
      if (draw.columns[place] >= 0 && std::isfinite(value))
        variables_[draw.variables[draw.columns[place]]].start = value;
    }
  }
  co_return true;
}

Numbers ControlLandscape::point_at(const Numbers& values) const {
  Numbers point;
  for (const Draw& draw : std::span(draws_).first(has_one_point_ ? 1 : draws_.size())) {
    for (const int column : draw.columns)
      point.push_back(column < 0 ? kernels::not_a_number : values[draw.variables[column]]);
  }
  return point;
}

// As in kernels/planner/search.hpp, a kink does not sharpen too fast.
void ControlLandscape::round_kinks(double softness, double least_kept) {
  for (std::size_t i = 0; i < trial_.roundings.size(); ++i)
    trial_.roundings[i] = std::fmax(softness * trial_.kink_sizes[i], least_kept * trial_.roundings[i]);
}

Coroutine<const Trial*> ControlLandscape::evaluate(const Numbers& values) {
  trial_.point = point_at(values);
  trial_.solver = Trial::Solver::planner_values;
  co_await queue_.solve(trial_);
  co_return &trial_;
}

Coroutine<bool> ControlLandscape::differentiate(const Numbers& weights) {
  trial_.weights = weights;
  trial_.solver = Trial::Solver::planner;
  co_await queue_.solve(trial_);
  co_return true;
}

PathModel ControlLandscape::model_of(std::size_t draw) const {
  const std::size_t size = fields_.model.size();
  return {fields_.model,
          std::span(trial_.models).subspan(draw * layout_.periods() * size, draws_[draw].periods * size),
          draws_[draw].columns, static_cast<int>(layout_.periods())};
}

}  // namespace episweep
