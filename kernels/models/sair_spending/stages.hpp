// sair-spending's stages, in the order of `stage` in fields.hpp.
#pragma once

#include "models/sair_spending/spending_problem.hpp"
#include "search/multi_start.hpp"
#include "search/optimiser.hpp"
#include "stages/exogenous.hpp"
#include "stages/ode_solver.hpp"

namespace episweep::kernels::sair_spending {

template <class N>
EPISWEEP_INLINE MaskOf<N> has_policy(const Lanes<N>& lanes, Policy policy) {
  return equal(lanes.read(column::policy), static_cast<int>(policy));
}

struct GivenPolicy {
  static constexpr bool needs_double = false;
  static constexpr int interleave = 1;
  static constexpr int step_budget = sair::column::step_budget;

  template <class N>
  static EPISWEEP_INLINE int scratch_size(int days) {
    return SpendingProblem<N>::scratch_size(days) + SpendingProblem<N>::variables(days);
  }

  // Returns the lanes that reached the horizon. For derivatives an optimal plan is held fixed, which by the
  // envelope theorem is right for welfare.
  template <class N>
  static EPISWEEP_INLINE MaskOf<N> integrate(const Lanes<N>& lanes, Scratch<N> scratch) {
    const Scratch<N> plan = scratch.from(SpendingProblem<N>::scratch_size(lanes.periods()));
    SpendingProblem<N> problem(lanes, scratch);
    const auto constant = has_policy(lanes, Policy::constant);
    problem.hold(plan, lanes.read(column::consumption), select(constant, lanes.read(column::spending), 0));
    const int weeks = problem.size() / 2;
    const auto take_from = [&](int path, int spacing, const MaskOf<N>& users, Scratch<N> levels) {
      for (int week = 0; week < weeks; ++week)
        levels[week] = select(users, lanes.read_path(path, spacing * week), levels[week]);
    };
    if (has_exogenous(lanes, path::exogenous_consumption))
      take_from(path::exogenous_consumption, week_length, MaskOf<N>::all(true), plan);
    if (has_exogenous(lanes, path::exogenous_spending))
      take_from(path::exogenous_spending, week_length, constant, plan.from(weeks));
    if (const auto optimal = has_policy(lanes, Policy::optimal); is_dual<N> && any(optimal)) {
      take_from(path::chosen_consumption, 1, optimal, plan);
      take_from(path::chosen_spending, 1, optimal, plan.from(weeks));
    }
    return is_finite(problem.simulate(plan, MaskOf<N>::all(true), true));
  }

  template <class N>
  static EPISWEEP_PASS bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round /*round*/) {
    ode::finish(lanes, integrate(lanes, scratch), stage::differentiate);
    lanes.write(column::policy_residual, 0);
    ode::leave_unspent_budgets_to_host(lanes, step_budget);
    return false;
  }
};

struct OptimalPolicy {
  static constexpr bool needs_double = true;
  static constexpr int interleave = 1;

  template <class N>
  using Climber = Optimiser<N, SpendingProblem<N>>;

  template <class N>
  static EPISWEEP_INLINE int scratch_size(int days) {
    const int variables = SpendingProblem<N>::variables(days);
    return SpendingProblem<N>::scratch_size(days) + Climber<N>::scratch_size(variables) +
           MultiStart<N, Climber<N>>::scratch_size(variables);
  }

  template <class N>
  static EPISWEEP_PASS bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round round) {
    const auto with_search = [&](auto visit) EPISWEEP_INLINE_LAMBDA {
      SpendingProblem<N> problem(lanes, scratch);
      const Scratch<N> rest = scratch.from(SpendingProblem<N>::scratch_size(lanes.periods()));
      const Climber<N> climber(problem, rest);
      visit(MultiStart(climber, rest.from(climber.scratch_size(climber.size()))), problem);
    };
    if (advance_search(round, with_search)) return true;
    with_search([&](const auto& search, SpendingProblem<N>& problem) {
      lanes.conclude(!search.converged(), Status::not_converged, common_reason::no_convergence);
      const N welfare = problem.simulate(search.best(), search.converged(), true);
      lanes.write(common_column::iterations, search.steps());
      lanes.write(column::policy_residual, search.residual());
      for (int week = 0, weeks = problem.size() / 2; lanes.directions() > 0 && week < weeks; ++week) {
        lanes.write_path(path::chosen_consumption, week, search.best()[week]);
        lanes.write_path(path::chosen_spending, week, search.best()[weeks + week]);
      }
      ode::finish(lanes, is_finite(welfare), stage::differentiate);
    });
    ode::leave_unspent_budgets_to_host(lanes, sair::column::step_budget);
    return false;
  }
};

struct Differentiate : ode::Differentiate<GivenPolicy> {};

struct Solver {
  using Stages = StageList<GivenPolicy, OptimalPolicy, Differentiate>;
  static_assert(Stages::size == stage::count);

  template <class N>
  static EPISWEEP_INLINE void prepare(const Lanes<N>& lanes) {
    sair::check_demography(lanes);
    ode::complete_with_derivatives(lanes, []<class Number>(const Lanes<Number>& each) {
      const Number depreciation = each.read(column::depreciation);
      const Number capital =
          each.read(column::capital_share) / (each.read(column::discount_rate) + depreciation);
      const Number wear = depreciation * capital;
      each.derive(column::consumption, 1 - wear);
    });
    const auto optimal = has_policy(lanes, Policy::optimal);
    check_exogenous(lanes, path::exogenous_consumption, !optimal,
                    [](const N& level) { return (level > 0) && (level <= 10); });
    check_exogenous(lanes, path::exogenous_spending, has_policy(lanes, Policy::constant),
                    [](const N& level) { return (level >= 0) && (level <= 1); });
    lanes.request_stage(!optimal, stage::given_policy);
    lanes.request_stage(optimal, stage::optimal_policy);
  }
};

}  // namespace episweep::kernels::sair_spending
