#include "host_solver/fallback_solver.hpp"

#include "host_solver/homotopies.hpp"
#include "host_solver/stacked_step.hpp"
#include "perfect_foresight/stages.hpp"
#include "planner/stage.hpp"

namespace episweep::codegen {
namespace {

namespace foresight = kernels::perfect_foresight;

constexpr int most_line_steps = 40;

bool start_from_anchor(HostSolver& solver, const std::atomic<bool>& stop) {
  const Conditions goal = solver.conditions();
  const foresight::Shape& shape = solver.shape();
  const foresight::Anchor anchor = solver.path().anchor();
  Conditions anchors;
  for (int i = 0; i < shape.inputs; ++i) anchors.inputs.push_back(anchor.input(i));
  for (int t = 1; t <= solver.path().periods(); ++t)
    std::copy_n(anchor.row(shape, t) + shape.variables, shape.exogenous,
                std::back_inserter(anchors.exogenous));
  solver.load(anchors);
  solver.path().start_all_at_anchor();
  // With another horizon, the anchor's path is only a guess.
  if (solver.solve_from_here(most_line_steps) && work_towards(solver, goal, stop)) return true;
  solver.impose(goal);
  return false;
}

bool start_from_usual(HostSolver& solver, const System& system, const std::atomic<bool>& stop) {
  const Conditions goal = solver.conditions();
  solver.load(system.usual);
  if (solver.conditions() != goal && solver.solve_from_guesses() && work_towards(solver, goal, stop))
    return true;
  solver.impose(goal);
  return false;
}

bool find_first_plan(HostSolver& solver, const System& system, const std::atomic<bool>& stop) {
  const HostSolver::Path& path = solver.path();
  if (!foresight::compares_with_dynare(solver.shape())) return find_solution(solver, system, stop);
  path.solve(Attempt::dynares, Attempt::dynares, in_lane(false), in_lane(true));
  path.keep_solution();
  const bool has_dynares = any(path.converged());
  const bool found = find_solution(solver, system, stop);
  if (!found) path.begin(Attempt::warm);
  path.prefer_kept_solution(in_lane(true));
  return found || has_dynares;
}

// Solves for the next surprise, starting from the plan that people had until then.
bool find_next_plan(HostSolver& solver, const std::atomic<bool>& stop) {
  const Conditions before = solver.conditions();
  const std::vector<double> plan = solver.values();
  solver.path().learn_news();
  const Conditions goal = solver.conditions();
  if (solver.solve_from_here(most_line_steps) || solver.solve_from_guesses()) return true;
  solver.impose(before);
  solver.set_values(plan);
  return work_towards(solver, goal, stop);
}

// Returns whether the scenario is indeterminate.
Number::Mask test_roots(const HostSolver& solver) {
  const foresight::RootTest<Number, HostEquations> test(solver.path());
  int unlimited = 1;
  test.advance(in_lane(true), unlimited);
  return test.is_indeterminate();
}

// Chooses the controls, or makes a trial of them, from the equilibrium that the solver may have found.
void plan_from(HostSolver& solver, bool is_solved, const kernels::Lanes<Number>& lanes,
               const std::atomic<bool>& stop) {
  constexpr int allowance = 1'000'000;
  int round = 0;
  while (!stop && kernels::planner::advance_plan(solver.equations(), lanes, solver.cells(),
                                                 {round, allowance}, is_solved))
    ++round;
  if (!stop) lanes.conclude(in_lane(true), Status::not_converged, kernels::common_reason::no_convergence);
}

}  // namespace

bool find_solution(HostSolver& solver, const System& system, const std::atomic<bool>& stop) {
  const bool is_anchored = solver.shape().anchored != 0;
  if (is_anchored) {
    solver.path().start_all_at_anchor();
    if (solver.solve_from_here(most_line_steps)) return true;
    solver.note_fault();
  }
  if ((is_anchored && start_from_anchor(solver, stop)) || solver.solve_from_guesses()) return true;
  // The easier scenarios' faults are not this one's.
  const HostSolver::Fault fault = solver.fault;
  const bool found = (!is_anchored && start_from_usual(solver, system, stop)) ||
                     lengthen_horizon(solver, stop) || start_from_rest(solver, stop);
  solver.fault = fault;
  return found;
}

void solve_in_fallback(HostSolver& solver, const System& system, const kernels::Lanes<Number>& lanes,
                       const std::atomic<bool>& stop) {
  solver.equations().forget_pivots();
  solver.path().load(lanes);
  solver.fault = {};
  solver.line_steps_taken = 0;
  kernels::Resumable whole;
  bool found = find_first_plan(solver, system, stop);
  if (solver.shape().plans()) return plan_from(solver, found, lanes, stop);
  while (found) {
    int unlimited = 1;
    foresight::advance_saddle_test(solver.path(), in_lane(true), unlimited);
    if (!solver.path().has_news_to_come()) break;
    foresight::carry_tangents(lanes, solver.path(), whole);
    found = find_next_plan(solver, stop);
  }
  if (stop) return;
  const Number steps = solver.path().steps() + solver.line_steps_taken;
  if (found) {
    if (is_singular_by_period_alone(solver.equations(), solver.path())) {
      solver.path().forget_singularity();
    } else {
      test_roots(solver);
    }
    return foresight::record(lanes, solver.path(), in_lane(true), steps, whole);
  }
  // An indeterminate path may grow past all bounds, and is then never found.
  solver.start_flat();
  lanes.conclude(test_roots(solver), Status::infeasible, foresight::reason::indeterminate);
  if (any(lanes.read(kernels::common_column::status) > 0)) return;
  lanes.write(foresight::column::worst_equation, solver.fault.equation);
  lanes.write(foresight::column::worst_period, solver.fault.period);
  lanes.write(foresight::column::worst_operation, solver.fault.operation);
  lanes.conclude_iteration(in_lane(false), steps, solver.fault.error);
}

}  // namespace episweep::codegen
