// Each way of solving a linear system, against Eigen's LU with full pivoting or a closed form.
#include "linear/elimination.hpp"

#include <gtest/gtest.h>

#include <Eigen/LU>
#include <numeric>
#include <random>

#include "emit/unrolling.hpp"
#include "host_solver/period_system.hpp"
#include "linear/planned_elimination.hpp"

namespace episweep::elimination_test {
namespace {

using codegen::EliminationPlan;
using codegen::Number;
using codegen::Pivot;
using codegen::Position;
using Matrix = Eigen::MatrixXd;

// The large entries lie off the diagonal, which is mostly 0, so the given order of rows will not do.
Matrix sparse_matrix(int size, unsigned seed) {
  std::mt19937 random(seed);
  Matrix matrix = Matrix::Zero(size, size);
  for (int row = 0; row < size; ++row) {
    for (int i = 0; i < 3; ++i)
      matrix(row, static_cast<int>(random() % size)) = 0.1 * (1 + i) * (row % 2 - 0.4);
    matrix(row, (row + 3) % size) = 2 + row % 3;
  }
  return matrix;
}

Matrix right_sides(int size, int count) {
  return Matrix::NullaryExpr(size, count,
                             [](Eigen::Index row, Eigen::Index side) { return std::cos(row + 7 * side); });
}

std::vector<Position> entries_of(const Matrix& matrix) {
  std::vector<Position> entries;
  for (int row = 0; row < matrix.rows(); ++row) {
    for (int column = 0; column < matrix.cols(); ++column) {
      if (matrix(row, column) != 0) entries.push_back({row, column});
    }
  }
  return entries;
}

std::vector<Pivot> lasting_pivots(const std::vector<Matrix>& samples) {
  std::vector<codegen::SampledEntry> entries;
  for (const Position position : entries_of(samples[0])) {
    entries.push_back({position, {}});
    for (const Matrix& sample : samples)
      entries.back().values.push_back(sample(position.row, position.column));
  }
  return codegen::choose_lasting_pivots(static_cast<int>(samples[0].rows()), entries);
}

std::vector<Pivot> large_pivots(const Matrix& matrix) {
  std::vector<double> values;
  for (const auto& [row, column] : entries_of(matrix)) values.push_back(matrix(row, column));
  return codegen::choose_large_pivots(entries_of(matrix), values, std::vector<double>(matrix.rows(), 1));
}

// The cells start as NaN, so reading one that the plan has not set spoils the solution.
Matrix run_on_numbers(const EliminationPlan& plan, std::span<const Position> entries, const Matrix& matrix,
                      const Matrix& sides) {
  std::vector<int> tables;
  const int place = plan.append_to(tables, 0, plan.count_cells());
  std::vector<Number> cells(plan.count_cells(), kernels::not_a_number);
  cells.resize(cells.size() + plan.size, 1);
  const kernels::PlannedElimination<Number> system(tables.data(), place, {cells.data()});
  system.clear();
  for (const Position entry : entries) cells[plan.matrix_cell(entry)] = matrix(entry.row, entry.column);
  for (const auto& [row, side] : entries_of(sides)) cells[plan.side_cell(row, side)] = sides(row, side);
  system.solve();
  Matrix solution(plan.size, plan.sides);
  for (int i = 0; i < solution.size(); ++i)
    solution(i) = cells[plan.solution_cell(i % plan.size, i / plan.size)].parts[0];
  return solution;
}

// The entries are symbols while the plan is unrolled, and get their values afterwards.
Matrix run_on_formulas(const EliminationPlan& plan, std::span<const Position> entries, const Matrix& matrix,
                       const Matrix& sides) {
  Graph graph;
  codegen::PeriodFormulas period;
  for (const auto& [row, column] : entries)
    period.matrix.push_back({row, column, graph.symbol({codegen::cell::input, row, column})});
  period.right_sides.resize(plan.sides);
  for (int i = 0; i < sides.size(); ++i) {
    period.right_sides[i / plan.size].push_back(graph.constant(sides(i)));
    period.results.push_back({{}, graph.symbol({codegen::solution_kind, i % plan.size, i / plan.size})});
  }
  const Exprs formulas = codegen::values_of(codegen::unroll(period, plan, 0, 1'000'000).value());
  const Exprs values = substitute(formulas, graph, [&](Symbol symbol) {
    return graph.constant(symbol.kind == codegen::cell::size ? 1 : matrix(symbol.index, symbol.shift));
  });
  Matrix solution(plan.size, plan.sides);
  for (int i = 0; i < solution.size(); ++i) solution(i) = values[i].node().value;
  return solution;
}

testing::AssertionResult is_close(const Matrix& found, const Matrix& expected) {
  if ((found - expected).norm() <= 1e-12 * expected.norm()) return testing::AssertionSuccess();
  return testing::AssertionFailure() << "found\n" << found << "\nexpected\n" << expected;
}

void expect_both_executors(const EliminationPlan& plan, std::span<const Position> entries,
                           const Matrix& matrix, const Matrix& sides, const Matrix& expected) {
  EXPECT_TRUE(is_close(run_on_numbers(plan, entries, matrix, sides), expected));
  EXPECT_TRUE(is_close(run_on_formulas(plan, entries, matrix, sides), expected));
}

void expect_as_eigen(const std::vector<Pivot>& pivots, std::span<const Position> entries,
                     const Matrix& matrix) {
  // Five sides take both of the numeric executor's loops.
  const Matrix sides = right_sides(static_cast<int>(matrix.rows()), 5);
  expect_both_executors({entries, pivots, 5}, entries, matrix, sides, matrix.fullPivLu().solve(sides));
  const Matrix side = sides.col(0);
  expect_both_executors({entries, pivots, 1, true}, entries, matrix, side,
                        Matrix(matrix.transpose()).fullPivLu().solve(side));
}

TEST(EliminationPlan, BothExecutorsSolveASparseSystemAndItsTranspose) {
  for (unsigned seed = 0; seed < 5; ++seed) {
    const Matrix matrix = sparse_matrix(14, seed);
    const std::vector<Pivot> pivots = large_pivots(matrix);
    ASSERT_EQ(pivots.size(), 14U);
    expect_as_eigen(pivots, entries_of(matrix), matrix);
  }
}

// A lasting pivot may be as little as 1e-7 of its row, so seven of the sixteen digits may be lost.
TEST(EliminationPlan, LastingPivotsKeepNineDigits) {
  for (unsigned seed = 0; seed < 5; ++seed) {
    const Matrix matrix = sparse_matrix(14, seed);
    const Matrix side = right_sides(14, 1);
    const EliminationPlan plan(entries_of(matrix), lasting_pivots({matrix}), 1);
    EXPECT_TRUE(run_on_numbers(plan, entries_of(matrix), matrix, side)
                    .isApprox(matrix.fullPivLu().solve(side), 1e-9));
  }
}

TEST(EliminationPlan, APivotIsSoughtWhereNoEntryKeepsItsSign) {
  const Matrix sample{{1, 2, 3}, {4, 5, 7}, {2, 9, 1}};
  const std::vector<Pivot> pivots = lasting_pivots({sample, -sample});
  ASSERT_EQ(pivots.size(), 3U);
  EXPECT_TRUE(pivots[0].is_sought);
  // No fixed order of pivots would solve both of these.
  expect_as_eigen(pivots, entries_of(sample), Matrix{{0, 2, 0}, {0, 0, 3}, {5, 0, 0}});
  expect_as_eigen(pivots, entries_of(sample), Matrix{{1, 0, 0}, {0, 2, 0}, {0, 0, 3}});
  expect_as_eigen(pivots, entries_of(sample), sample);
}

TEST(EliminationPlan, APivotThatVanishesLeavesItsUnknownAtZero) {
  const std::vector<Position> entries{{0, 0}, {1, 0}, {1, 1}};
  const std::vector<Pivot> pivots{{0, 0, false, true}, {1, 1}};
  expect_both_executors({entries, pivots, 1}, entries, Matrix{{0, 0}, {3, 4}}, Matrix{{0.0}, {2.0}},
                        Matrix{{0.0}, {0.5}});
}

// With its full row and column first, an arrow matrix fills in all of its (n - 1)(n - 2) zeros.
TEST(EliminationPlan, MarkowitzsRuleFillsNothingInAnArrowMatrix) {
  constexpr int size = 8;
  Matrix arrow = 10 * Matrix::Identity(size, size);
  arrow.row(0).array() += 1;
  arrow.col(0).array() += 1;
  const std::vector<Position> entries = entries_of(arrow);
  std::vector<Pivot> diagonal;
  for (int k = 0; k < size; ++k) diagonal.push_back({k, k});
  const std::vector<Pivot> large = large_pivots(arrow);
  EXPECT_EQ(EliminationPlan(entries, diagonal, 1).fill.size(), (size - 1U) * (size - 2U));
  EXPECT_TRUE(EliminationPlan(entries, lasting_pivots({arrow}), 1).fill.empty());
  EXPECT_TRUE(EliminationPlan(entries, large, 1).fill.empty());
  expect_as_eigen(diagonal, entries, arrow);
  expect_as_eigen(large, entries, arrow);
}

TEST(EliminationPlan, AMatrixThatIsSingularByItsPatternHasNoPivots) {
  EXPECT_TRUE(lasting_pivots({Matrix{{1, 0, 0}, {2, 0, 0}, {3, 4, 5}}}).empty());
}

TEST(EliminationPlan, AnUnknownIsRightWhenTheOthersAreSkipped) {
  const Matrix matrix = sparse_matrix(14, 1);
  const Matrix side = right_sides(14, 1);
  const Matrix expected = matrix.fullPivLu().solve(side);
  for (int unknown = 0; unknown < 14; ++unknown) {
    EliminationPlan plan(entries_of(matrix), large_pivots(matrix), 1);
    plan.solve_only_for({&unknown, 1});
    EXPECT_NEAR(run_on_numbers(plan, entries_of(matrix), matrix, side)(unknown), expected(unknown), 1e-13);
  }
}

// The host's solver of a period, for matrices with the entries of `pattern`.
class HostSystem {
 public:
  explicit HostSystem(const Matrix& pattern)
      : entries_(entries_of(pattern)),
        sides_(right_sides(static_cast<int>(pattern.rows()), 2)),
        system_({static_cast<int>(pattern.rows()), 2, entries_, entries_of(sides_), all_unknowns()}) {}

  bool solve(const Matrix& matrix) {
    std::vector<double> values;
    for (const auto& [row, column] : entries_) values.push_back(matrix(row, column));
    for (const auto& [row, side] : entries_of(sides_)) values.push_back(sides_(row, side));
    std::vector<Number> sizes(matrix.rows(), 1);
    return system_.solve(values, {sizes.data()}, work_);
  }
  void expect_as_eigen(const Matrix& matrix) {
    ASSERT_TRUE(solve(matrix));
    const Matrix found = Matrix::Map(work_.solution.data(), 2, matrix.rows()).transpose();
    EXPECT_TRUE(is_close(found, matrix.fullPivLu().solve(sides_)));
  }

 private:
  std::vector<int> all_unknowns() const {
    std::vector<int> unknowns(sides_.rows());
    std::iota(unknowns.begin(), unknowns.end(), 0);
    return unknowns;
  }

  std::vector<Position> entries_;
  Matrix sides_;
  codegen::PeriodSystem system_;
  codegen::PeriodSystem::Workspace work_;
};

// The smaller size is solved densely, and the larger by a plan.
TEST(PeriodSystem, ItChoosesAgainWhenAPivotBecomesSmallOrZero) {
  for (const int size : {6, 30}) {
    const auto ring = [&](double on_diagonal, double beside) {
      Matrix matrix = on_diagonal * Matrix::Identity(size, size);
      for (int row = 0; row < size; ++row) matrix(row, (row + 1) % size) = beside;
      return matrix;
    };
    HostSystem system(ring(1, 1));
    for (const double small : {1e-3, 1e-14, 0.0}) {
      system.expect_as_eigen(ring(1, small));
      system.expect_as_eigen(ring(small, 1));
    }
    // With an even size, (1, -1, 1, -1, ...) is in this one's null space.
    EXPECT_FALSE(system.solve(ring(1, 1)));
    HostSystem(sparse_matrix(size, 2)).expect_as_eigen(sparse_matrix(size, 2));
  }
}

TEST(DenseElimination, EachLaneHasItsOwnPivotsAndASingularOneLeavesTheLastUnknownAtZero) {
  using Pair = kernels::Pack<double, 2>;
  const Matrix regular{{0, 2, 1, 3}, {1, 0, 0, 4}, {5, 1, 0, 6}};
  // x + y = 3 twice, and z = 2. So y is free.
  const Matrix singular{{1, 1, 0, 3}, {0, 0, 4, 8}, {2, 2, 0, 6}};
  std::vector<Pair> cells(kernels::Elimination<Pair>::scratch_size(3, 1));
  std::vector<Pair> sizes(3, 0);
  const kernels::Elimination<Pair> system({cells.data()}, 3, 1);
  for (int i = 0; i < regular.size(); ++i) system.at(i % 3, i / 3) = Pair::from({{regular(i), singular(i)}});
  kernels::Resumable whole;
  system.solve({sizes.data()}, 0, whole);
  const Matrix expected = Matrix(regular.leftCols(3)).fullPivLu().solve(Matrix(regular.col(3)));
  for (int unknown = 0; unknown < 3; ++unknown) {
    EXPECT_NEAR(system.solution(unknown, 0).parts[0], expected(unknown), 1e-13);
    EXPECT_EQ(system.solution(unknown, 0).parts[1], (std::array{3, 0, 2}[unknown]));
  }
  EXPECT_EQ(indicator(system.is_regular()).parts[0], 1);
  EXPECT_EQ(indicator(system.is_regular()).parts[1], 0);
}

}  // namespace
}  // namespace episweep::elimination_test
