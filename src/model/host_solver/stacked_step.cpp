#include "host_solver/stacked_step.hpp"

#include <Eigen/SparseLU>

namespace episweep::codegen {
namespace {

// Each equation is divided by its scale.
struct StackedSystem {
  Eigen::SparseMatrix<double> matrix;
  Eigen::VectorXd side;
};

StackedSystem stack(HostEquations& equations, const HostSolver::Path& path, const Block& block) {
  const int count = block.size;
  const int size = count * path.periods(block);
  const Cells header = path.header(cell::input);
  const int first = path.shape().news > 0 ? path.header(cell::now).whole(0) : 1;
  std::vector<Eigen::Triplet<double>> entries;
  StackedSystem system{{size, size}, Eigen::VectorXd::Zero(size)};
  for (int i = 0; i < std::min(size, (first - 1) * count); ++i) entries.emplace_back(i, i, 1);
  for (int t = first; t <= path.periods(block); ++t) {
    const int start = (t - 1) * count;
    const CellProgram& errors = equations.measure_each(block, path.row(t), header);
    const CellProgram& slopes = equations.find_partials(block, path.row(t), header);
    // With these weights, the pivots do not depend on the equations' units.
    const auto weight = [&](int equation) {
      const double scale = errors.result(2 * count + equation);
      return scale > 1e-280 ? 1 / scale : 1;
    };
    for (int i = 0; i < count; ++i) system.side[start + i] = -weight(i) * errors.result(i);
    for (std::size_t i = 0; i < equations.partials(block).size(); ++i) {
      const auto& [equation, variable, formula] = equations.partials(block)[i];
      const int column = start + variable.shift * count + variable.index - block.first;
      if (variable.index >= block.first && column >= 0 && column < size)
        entries.emplace_back(start + equation, column, weight(equation) * slopes.result(i));
    }
  }
  system.matrix.setFromTriplets(entries.begin(), entries.end());
  return system;
}

std::optional<std::vector<double>> solve(const StackedSystem& system) {
  const auto& [matrix, side] = system;
  const Eigen::SparseLU<Eigen::SparseMatrix<double>> factors(matrix);
  if (factors.info() != Eigen::Success) return std::nullopt;
  const Eigen::VectorXd step = factors.solve(side);
  // Rounding lets a singular system through, with a step so large that the equations' other terms are lost in
  // it.
  if (!((matrix.cwiseAbs() * step.cwiseAbs()).maxCoeff() <= 1e9 * side.cwiseAbs().maxCoeff()))
    return std::nullopt;
  return std::vector<double>(step.begin(), step.end());
}

}  // namespace

std::optional<std::vector<double>> find_stacked_step(HostEquations& equations, const HostSolver::Path& path,
                                                     const Block& block) {
  return solve(stack(equations, path, block));
}

bool is_singular_by_period_alone(HostEquations& equations, const HostSolver::Path& path) {
  kernels::Resumable whole;
  path.test_singularity(in_lane(true), whole);
  if (!any(path.is_undetermined())) return false;
  for (int index = 0; index < path.shape().blocks; ++index) {
    StackedSystem system = stack(equations, path, path.block(index));
    // Even a singular system can meet a solution's own errors, or equal ones in two equal equations.
    system.side.setLinSpaced(1, 2);
    if (!solve(system)) return false;
  }
  return true;
}

}  // namespace episweep::codegen
