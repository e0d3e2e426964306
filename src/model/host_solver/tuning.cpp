#include "host_solver/tuning.hpp"

#include <set>

#include "backend/flush_subnormals.hpp"
#include "host_solver/fallback_solver.hpp"
#include "host_solver/homotopies.hpp"
#include "host_solver/stacked_step.hpp"

namespace episweep::codegen {
namespace {

// Returns the matrix with every kink on its other side, which another scenario may reach.
Exprs on_other_sides(const Exprs& entries) {
  Graph& graph = *entries.at(0).graph;
  return rewrite(entries, graph, [&](Expr part, const std::array<Expr, 3>& operands) -> Expr {
    const Node node = part.node();
    if (node.timed != 0 && node.op == Op::sign) return -graph.make(node.op, operands[0]);
    if (node.timed == 0 || (node.op != Op::less && node.op != Op::less_equal)) return {};
    return graph.constant(1) - graph.make(node.op, operands[0], operands[1]);
  });
}

// Returns the matrix as a guess that marches through time has it, with no slopes from the future.
Exprs without_future(const Exprs& entries) {
  Graph& graph = *entries.at(0).graph;
  return substitute(entries, graph,
                    [&](Symbol symbol) { return symbol.kind == cell::slope ? graph.constant(0) : Expr{}; });
}

// Returns each entry's values along the path, times its variable's size, so that a row has one unit.
std::vector<SampledEntry> sample_matrix(const BlockFormulas& formulas, const HostSolver::Path& path,
                                        bool marches) {
  constexpr int most_periods = 40;
  const Block& block = formulas.block;
  const std::vector<PeriodFormulas::Entry>& matrix = formulas.linear_step.matrix;
  Exprs entries;
  std::vector<SampledEntry> samples;
  for (const auto& [row, column, value] : matrix) {
    entries.push_back(value);
    samples.push_back({{row, column}, {}, value.is_constant()});
  }
  std::vector<double> sizes;
  for (int variable = block.first; variable < block.end(); ++variable) {
    const double size = path.largest(variable, 0).parts[0];
    sizes.push_back(std::isnormal(size) ? size : 1);
  }
  std::vector<Exprs> forms{entries, on_other_sides(entries)};
  if (marches) forms.push_back(without_future(entries));
  forms.erase(std::remove(forms.begin() + 1, forms.end(), entries), forms.end());
  std::vector<CellProgram> programs;
  for (const Exprs& form : forms) programs.emplace_back(form, path.shape());
  std::set<int> periods;
  for (int sample = 0; sample < most_periods; ++sample)
    periods.insert(1 + sample * (path.periods(block) - 1) / (most_periods - 1));

  int t = path.periods(block);
  kernels::Resumable whole;
  path.back_with_rules(block, false, whole, [&](const Stretch& stretch) {
    for (int taken = 0; taken < stretch.count; ++taken, --t) {
      for (std::size_t form = 0; periods.contains(t) && form < programs.size(); ++form) {
        programs[form].run(path.row(t), stretch.header, stretch.rule.from(-taken * path.shape().rule_size()));
        for (std::size_t i = 0; i < entries.size(); ++i)
          samples[i].values.push_back(programs[form].result(i) * sizes[matrix[i].column]);
      }
    }
  });
  return samples;
}

std::vector<Pivot> find_pivots(const ModelFormulas& formulas, const HostSolver::Path& path, bool marches) {
  std::vector<Pivot> pivots;
  for (const BlockFormulas& source : formulas.blocks) {
    for (int i = 0; source.block.is_explicit() && i < source.block.size; ++i) pivots.push_back({i, i});
    if (!source.linear_step.matrix.empty())
      std::ranges::copy(choose_lasting_pivots(source.block.size, sample_matrix(source, path, marches)),
                        std::back_inserter(pivots));
    if (std::ssize(pivots) != source.block.end()) return {};
  }
  return pivots;
}

// Newton's steps in each block, and the most of them, which is infinity if the quick attempt needs more.
struct Steps {
  std::vector<int> by_block;
  double most = kernels::infinity;
};

Steps try_quickly(HostSolver& solver, bool marches, double most_steps) {
  solver.equations().set_marching(marches);
  const HostSolver::Path& path = solver.path();
  solver.impose(solver.conditions());
  path.begin(Attempt::quick);
  Steps steps{std::vector<int>(solver.shape().blocks)};
  // The least allowance makes it return after each step.
  for (bool has_more = true, is_first = true; has_more; is_first = false) {
    const int block = is_first ? 0 : path.present_block().index;
    int allowance = 1;
    has_more = path.pursue(Attempt::quick, in_lane(false), in_lane(true), allowance);
    steps.by_block[block] = static_cast<int>(path.block_steps().parts[0] - path.idle_steps().parts[0]);
    const bool counts = path.block(block).method == Method::newton;
    if (counts && path.block_steps().parts[0] >= most_steps && any(path.pending())) return steps;
  }
  if (any(path.converged())) steps.most = 1;
  for (int block = 0; block < solver.shape().blocks; ++block) {
    if (path.block(block).method == Method::newton)
      steps.most = std::max<double>(steps.most, steps.by_block[block]);
  }
  return steps;
}

// One step from float32's seven digits reaches the tolerance. A block before one that gains by that is needed
// in float32 too, and a search in one period is cheap enough to repeat.
std::vector<int> count_rough_steps(std::vector<int> steps, const ModelFormulas& formulas) {
  const auto method = [&](std::size_t block) { return formulas.blocks[block].block.method; };
  while (!steps.empty() && (method(steps.size() - 1) != Method::newton || steps.back() <= 1))
    steps.pop_back();
  for (std::size_t block = 0; block < steps.size(); ++block)
    steps[block] = method(block) == Method::newton_once ? steps[block] + 2 : std::max(1, steps[block] - 1);
  return steps;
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
  solver.start_flat();
  for (int i = 0; i < std::ssize(system.guess); ++i)
    solver.path().row(1 + i / declared)[system.places[i % declared]] = system.guess[i];
  return solver.solve_from_here(line_steps);
}

// Solves the first of the easier scenarios, and moves by way of the others to the usual one. If that leads
// only part of the way, the solver is left at the last that it reached.
bool solve_from_easier(HostSolver& solver, const System& system) {
  const std::atomic<bool> never = false;
  std::vector<Conditions> route;
  for (const Conditions& easier : system.easier) route.push_back((solver.load(easier), solver.conditions()));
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

}  // namespace

// Marching costs half a step, and copes with harder scenarios than the file's own. So the flat guess must be
// quicker, unless the model is all but linear.
Tuning tune(const HostModel& model) {
  const System& system = model.system;
  const ModelFormulas& formulas = model.formulas;
  [[maybe_unused]] const FlushSubnormals flush;
  const Sizes& sizes = formulas.sizes;
  HostSolver solver(model.equations, system.usual_periods, {});
  solver.load(system.usual);
  const Steps marching = try_quickly(solver, true, kernels::infinity);
  const std::vector<double> marched = solver.values();
  const Steps flat = try_quickly(solver, false, std::max(2.0, marching.most - 1));
  const bool marches = flat.most >= marching.most && flat.most > 2;
  solver.equations().set_marching(marches);
  const double steps = std::min(marching.most, flat.most);
  if (std::isfinite(marching.most)) solver.set_values(marched);
  const std::vector<double> quick = solver.values();

  bool is_anchor = solve_from_files_guess(solver, system) ||
                   (system.starts_from_easier && solve_from_easier(solver, system));
  if (!is_anchor) solver.load(system.usual);
  if (!is_anchor && std::isfinite(steps)) {
    solver.set_values(quick);
  } else if (!is_anchor && !is_solved_as_in_dynare(solver)) {
    is_anchor = solve_from_easier(solver, system) ||
                (solver.load(system.usual), find_solution(solver, system, false));
    if (!is_anchor) solver.load(system.usual), solver.start_flat();
  }
  // An optimiser's solves start warm instead, and a kink is left to all the digits and to Dynare's own start.
  const bool is_plain =
      !is_anchor && std::isfinite(steps) && sizes.controls == 0 && sizes.has_kinks == 0 && sizes.news == 0;
  Tuning tuning{{marches, is_anchor}};
  if (is_plain) tuning.rough_steps = count_rough_steps((marches ? marching : flat).by_block, formulas);
  if (is_anchor || (is_plain && steps > kernels::perfect_foresight::steps_from_anchor + 1))
    tuning.anchor = as_anchor(solver);
  tuning.pivots = find_pivots(formulas, solver.path(), marches && !is_anchor);
  tuning.choices.needs_stacking = is_singular_by_period_alone(solver.equations(), solver.path());
  return tuning;
}

}  // namespace episweep::codegen
