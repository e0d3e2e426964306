// sair-spending's stages, in the order of `stage` in fields.hpp.
#pragma once

#include "models/sair_spending/planner.hpp"
#include "search/multi_start.hpp"
#include "search/optimiser.hpp"

namespace episweep::kernels::sair_spending {

struct GivenPolicy {
  static constexpr bool needs_double = false;
  static constexpr int interleave = 1;

  template <class N>
  static EPISWEEP_INLINE int scratch_size(int days) {
    return Planner<N>::scratch_size(days) + Planner<N>::variables(days);
  }

  template <class N>
  static EPISWEEP_PASS bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round /*round*/) {
    const auto all = MaskOf<N>::all(true);
    const Scratch<N> plan = scratch.from(Planner<N>::scratch_size(lanes.periods()));
    const auto constant = equal(lanes.read(column::policy), static_cast<int>(Policy::constant));
    Planner<N> planner(lanes, scratch);
    planner.hold(plan, lanes.read(column::consumption), select(constant, lanes.read(column::spending), 0));
    planner.simulate(plan, all, true);
    lanes.write(column::policy_residual, 0);
    lanes.conclude(all, Status::solved);
    leave_unspent_budgets_to_host(lanes, sair::column::step_budget);
    return false;
  }
};

struct OptimalPolicy {
  static constexpr bool needs_double = true;
  static constexpr int interleave = 1;

  template <class N>
  using Climber = Optimiser<N, Planner<N>>;

  template <class N>
  static EPISWEEP_INLINE int scratch_size(int days) {
    const int variables = Planner<N>::variables(days);
    return Planner<N>::scratch_size(days) + Climber<N>::scratch_size(variables) +
           MultiStart<N, Climber<N>>::scratch_size(variables);
  }

  template <class N>
  static EPISWEEP_PASS bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round round) {
    const auto with_search = [&](auto visit) EPISWEEP_INLINE_LAMBDA {
      Planner<N> planner(lanes, scratch);
      const Scratch<N> rest = scratch.from(Planner<N>::scratch_size(lanes.periods()));
      const Climber<N> climber(planner, rest);
      visit(MultiStart(climber, rest.from(climber.scratch_size(climber.size()))), planner);
    };
    if (advance_search(round, with_search)) return true;
    with_search([&](const auto& search, Planner<N>& planner) {
      lanes.conclude(!search.converged(), Status::not_converged, common_reason::no_convergence);
      planner.simulate(search.best(), search.converged(), true);
      lanes.write(common_column::iterations, search.steps());
      lanes.write(column::policy_residual, search.residual());
      lanes.conclude(search.converged(), Status::solved);
    });
    leave_unspent_budgets_to_host(lanes, sair::column::step_budget);
    return false;
  }
};

struct Solver {
  using Stages = StageList<GivenPolicy, OptimalPolicy>;
  static_assert(Stages::size == stage::count);

  template <class N>
  static EPISWEEP_INLINE void prepare(const Lanes<N>& lanes) {
    sair::check_demography(lanes);
    const N depreciation = lanes.read(column::depreciation);
    const N wear = depreciation *
                   (lanes.read(column::capital_share) / (lanes.read(column::discount_rate) + depreciation));
    lanes.derive(column::consumption, 1 - wear);
    const auto optimal = equal(lanes.read(column::policy), static_cast<int>(Policy::optimal));
    lanes.request_stage(!optimal, stage::given_policy);
    lanes.request_stage(optimal, stage::optimal_policy);
  }
};

}  // namespace episweep::kernels::sair_spending
