#include "codegen/tuning.hpp"

#include "backend/flush_subnormals.hpp"
#include "codegen/fallback_solver.hpp"
#include "codegen/homotopies.hpp"
#include "jit/cache.hpp"
#include "support/message.hpp"
#include "support/version.hpp"

namespace episweep::codegen {
namespace {

// The matrix with every kink on its other side, which another scenario may reach.
Exprs on_other_sides(const Exprs& entries) {
  Graph& graph = *entries.at(0).graph;
  return rewrite(entries, graph, [&](Expr part, const std::array<Expr, 3>& operands) -> Expr {
    const Node node = part.node();
    if (node.timed != 0 && node.op == Op::sign) return -graph.make(node.op, operands[0]);
    if (node.timed == 0 || (node.op != Op::less && node.op != Op::less_equal)) return {};
    return graph.constant(1) - graph.make(node.op, operands[0], operands[1]);
  });
}

// As a guess that marches through time has it.
Exprs without_future(const Exprs& entries) {
  Graph& graph = *entries.at(0).graph;
  return substitute(entries, graph,
                    [&](Symbol symbol) { return symbol.kind == cell::slope ? graph.constant(0) : Expr{}; });
}

// Each entry's values along the path, times its variable's size, so that a row's entries have the same units.
std::vector<std::vector<double>> sample_matrix(const std::vector<PeriodFormulas::Entry>& matrix,
                                               const HostSolver::Path& path, bool marches) {
  constexpr int most_periods = 40;
  Exprs entries;
  for (const PeriodFormulas::Entry& entry : matrix) entries.push_back(entry.value);
  std::vector<double> sizes;
  for (int variable = 0; variable < path.shape().variables; ++variable) {
    const double size = path.largest(variable, 0).parts[0];
    sizes.push_back(std::isnormal(size) ? size : 1);
  }
  std::vector<std::vector<double>> samples(entries.size());
  std::vector<Exprs> forms{entries, on_other_sides(entries)};
  if (marches) forms.push_back(without_future(entries));
  forms.erase(std::remove(forms.begin() + 1, forms.end(), entries), forms.end());
  for (const Exprs& formulas : forms) {
    CellProgram program(formulas, path.shape());
    for (int sample = 0; sample < most_periods; ++sample) {
      program.run(path.row(1 + sample * (path.periods() - 1) / (most_periods - 1)), path.header(cell::input));
      for (std::size_t i = 0; i < entries.size(); ++i)
        samples[i].push_back(program.result(i) * sizes[matrix[i].column]);
    }
  }
  return samples;
}

// Newton's steps, or infinity if the quick attempt needs more.
double try_quickly(HostSolver& solver, bool marches, double most_steps) {
  solver.equations().set_marching(marches);
  const HostSolver::Path& path = solver.path();
  const double before = path.steps().parts[0];
  const auto steps = [&] { return path.steps().parts[0] - before; };
  solver.impose(solver.conditions());
  path.begin(Attempt::quick);
  // The least allowance makes it return after each step.
  for (int allowance = 1;
       path.pursue(Attempt::quick, in_lane(false), in_lane(true), allowance) && steps() < most_steps;)
    allowance = 1;
  return any(path.converged()) ? steps() - path.idle_steps().parts[0] : kernels::infinity;
}

std::vector<double> as_anchor(const HostSolver& solver) {
  const HostSolver::Path& path = solver.path();
  std::vector<double> numbers = solver.conditions().inputs;
  numbers.insert(numbers.begin(), path.periods());
  for (int t = 1; t <= path.periods(); ++t) {
    for (int i = 0; i < path.shape().variables + path.shape().exogenous; ++i)
      numbers.push_back(path.row(t)[i].parts[0]);
  }
  return numbers;
}

// The variables that the file does not declare start at their terminal values.
bool solve_from_files_guess(HostSolver& solver, const System& system) {
  constexpr int line_steps = 40;
  const int declared = system.sizes.declared;
  if (std::ssize(system.guess) != static_cast<std::ptrdiff_t>(declared) * system.usual_periods) return false;
  solver.path().guess(in_lane(true), 0);
  for (int i = 0; i < std::ssize(system.guess); ++i)
    solver.path().row(1 + i / declared)[i % declared] = system.guess[i];
  return solver.solve_from_here(line_steps);
}

// From the first, by way of the others. Where that leads only part of the
// way to the usual scenario, the solver is left at the last that it reached.
bool solve_from_easier(HostSolver& solver, const System& system) {
  const std::atomic<bool> never = false;
  std::vector<Conditions> route;
  for (const Conditions& own : system.easier) route.push_back((solver.load(own), solver.conditions()));
  route.push_back((solver.load(system.usual), solver.conditions()));
  solver.impose(route[0]);
  if (route.size() == 1 || !(solver.solve_from_guesses() || lengthen_horizon(solver, never))) return false;
  for (std::size_t next = 1; next < route.size(); ++next) {
    if (!work_towards(solver, route[next], never)) break;
  }
  return true;
}

bool is_solved_as_in_dynare(HostSolver& solver) {
  if (solver.shape().has_kinks == 0) return false;
  solver.path().solve(Attempt::dynares, Attempt::dynares, in_lane(false), in_lane(true));
  return any(solver.path().converged());
}

// Marching costs half a step, and copes with harder scenarios than the file's own. So the flat guess must be
// quicker, unless the model is all but linear.
Tuning find_tuning(const System& system, const ModelFormulas& formulas, const HostEquations& equations) {
  [[maybe_unused]] const FlushSubnormals flush;
  const kernels::perfect_foresight::Sizes& sizes = formulas.sizes;
  HostSolver solver(equations, system.usual_periods, {});
  solver.load(system.usual);
  const double marching_steps = try_quickly(solver, true, kernels::infinity);
  const std::vector<double> marched = solver.values();
  const double flat_steps = try_quickly(solver, false, marching_steps);
  Tuning tuning{.marches = flat_steps >= marching_steps && flat_steps > 2};
  solver.equations().set_marching(tuning.marches);
  const double steps = std::min(marching_steps, flat_steps);
  if (std::isfinite(marching_steps)) solver.set_values(marched);
  const std::vector<double> quick = solver.values();

  bool is_anchor = solve_from_files_guess(solver, system) ||
                   (system.starts_from_easier && solve_from_easier(solver, system));
  if (!is_anchor) solver.load(system.usual);
  if (!is_anchor && std::isfinite(steps)) {
    solver.set_values(quick);
  } else if (!is_anchor && !is_solved_as_in_dynare(solver)) {
    is_anchor = solve_from_easier(solver, system) ||
                (solver.load(system.usual), find_solution(solver, system, false));
    if (!is_anchor) solver.load(system.usual), solver.path().guess(in_lane(true), 0);
  }
  if (is_anchor) tuning.anchor = as_anchor(solver);
  // One step from float32's seven digits reaches the tolerance. An optimiser's solves start warm instead, and
  // a kink is left to all the digits.
  if (!is_anchor && std::isfinite(steps) && sizes.controls == 0 && sizes.has_kinks == 0 && sizes.news == 0)
    tuning.rough_steps = static_cast<int>(steps) - 1;
  solver.path().backwards(Routine::eliminate);
  const std::vector<PeriodFormulas::Entry>& matrix = formulas.linear_step.matrix;
  if (!matrix.empty())
    tuning.pivots = choose_pivots(sizes.variables, matrix,
                                  sample_matrix(matrix, solver.path(), tuning.marches && !is_anchor));
  return tuning;
}

}  // namespace

Tuning tune(const System& system, const ModelFormulas& formulas, const HostEquations& equations,
            const std::string& packed) {
  constexpr int fewest_worth_keeping = 10'000;
  if (system.sizes.variables * system.usual_periods < fewest_worth_keeping)
    return find_tuning(system, formulas, equations);
  const std::string bytes =
      read_whole_file(jit::cached("tuning " + version() + commit() + packed, [&](const Path& /*folder*/) {
        const Tuning found = find_tuning(system, formulas, equations);
        Message message;
        message.put(found.marches).put(found.rough_steps).put_list(found.pivots).put_list(found.anchor);
        return std::string(message.bytes.begin(), message.bytes.end());
      }));
  Message message;
  message.bytes.assign(bytes.begin(), bytes.end());
  Tuning tuning{message.take<bool>(), message.take<int>()};
  message.take_list(tuning.pivots);
  message.take_list(tuning.anchor);
  return tuning;
}

}  // namespace episweep::codegen
