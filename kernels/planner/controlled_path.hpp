// A model's path with its controls: the cost, the constraints and their second-order model at an equilibrium.
#pragma once

#include "perfect_foresight/trajectory.hpp"
#include "planner/fields.hpp"

namespace episweep::kernels::planner {

namespace cell = perfect_foresight::cell;
using perfect_foresight::Attempt;
using perfect_foresight::Routine;

// Only generated equations, which have no state, have sizes that the compiler knows.
template <class Equations>
EPISWEEP_INLINE constexpr bool has_few_links() {
  if constexpr (std::is_empty_v<Equations>) return Equations::shape().period_model.width() <= 10;
  return false;
}

template <class N, class Equations>
class ControlledPath : public perfect_foresight::Trajectory<N, Equations> {
  using Base = perfect_foresight::Trajectory<N, Equations>;

 public:
  using Base::Base;
  using Base::header;
  using Base::periods;
  using Base::row;
  using Base::shape;

  static constexpr bool is_small = has_few_links<Equations>();

  static EPISWEEP_INLINE constexpr PeriodModel known_model() { return Equations::shape().period_model; }
  EPISWEEP_INLINE PeriodModel model() const {
    if constexpr (std::is_empty_v<Equations>) {
      constexpr PeriodModel known = known_model();
      return known;
    } else {
      return shape().period_model;
    }
  }
  EPISWEEP_INLINE Fields fields() const { return shape().planner_fields(); }
  EPISWEEP_INLINE Scratch<N> cells_of_model(int t) const { return row(t, cell::model); }

  // The levels are the last of the exogenous values.
  EPISWEEP_INLINE N& choice(int index, int t) const {
    const int skipped = index < shape().controls ? 0 : shape().exogenous - model().choices;
    return row(t)[shape().variables + skipped + index];
  }
  EPISWEEP_INLINE N input_of(int choice, int which) const {
    return header(cell::input)[2 * shape().variables + choice_input::count * choice + which];
  }
  EPISWEEP_INLINE MaskOf<N> is_chosen(int choice, int t) const {
    return (input_of(choice, choice_input::first_period) <= t) &&
           (input_of(choice, choice_input::last_period) >= t);
  }

  // Works out the cost, and the constraints' gaps and terms.
  EPISWEEP_PASS void evaluate() const {
    for (int i = 0; i < shape().sums; ++i) header(cell::sum)[i] = header(cell::sum_terms)[i] = 0;
    this->forwards(Routine::add_to_sums);
    this->run(Routine::combine_sums, 0);
  }
  EPISWEEP_INLINE N cost() const { return select(this->converged(), header(cell::cost)[0], not_a_number); }

  // This must follow `evaluate`.
  EPISWEEP_PASS void size_kinks() const {
    for (int i = 0; i < shape().kinks; ++i) header(cell::kink_size)[i] = 0;
    this->forwards(Routine::size_kinks);
  }

  // Finds the equations' multipliers by one adjoint solve, and with them each period's model. The prices and
  // the cost's weight must be in place.
  EPISWEEP_PASS void differentiate(Resumable& work) const {
    const perfect_foresight::Block block = this->block(0);
    const auto respond = this->running(Routine::respond_backwards, block, work);
    const auto linearise = this->running(Routine::linearise, block, work);
    work.once([&] { this->clear(cell::to_past, cell::gradient); });
    this->back_with_rules(block, false, work, respond);
    this->forth_with_rules(block, work, [&](const perfect_foresight::Stretch<N>& stretch) {
      respond(stretch);
      linearise(stretch);
    });
  }
};

}  // namespace episweep::kernels::planner
