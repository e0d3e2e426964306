#include "design/copula.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <numbers>

#include "design/distribution.hpp"

namespace episweep {

std::optional<Copula> Copula::with_rank_correlations(const std::vector<std::vector<double>>& ranks) {
  constexpr double smallest_pivot = 1e-7;  // below this, the matrix is singular but for rounding
  const auto size = std::ssize(ranks);
  Eigen::MatrixXd normal(size, size);
  for (int row = 0; row < size; ++row) {
    for (int column = 0; column < size; ++column)
      normal(row, column) = row == column ? 1 : 2 * std::sin(std::numbers::pi / 6 * ranks[row][column]);
  }
  const Eigen::LLT<Eigen::MatrixXd> cholesky(normal);
  if (cholesky.info() != Eigen::Success || cholesky.matrixLLT().diagonal().minCoeff() < smallest_pivot)
    return std::nullopt;
  Copula copula;
  for (int row = 0; row < size; ++row) {
    std::vector<double>& weights = copula.factor_.emplace_back();
    for (int column = 0; column <= row; ++column) weights.push_back(cholesky.matrixLLT()(row, column));
  }
  return copula;
}

void Copula::correlate(std::span<const std::span<double>> columns) const {
  std::vector<double> scores(columns.size());
  for (std::size_t point = 0; point < columns[0].size(); ++point) {
    for (std::size_t row = 0; row < columns.size(); ++row) {
      scores[row] = normal_quantile(columns[row][point]);
      if (row == 0) continue;
      double score = 0;
      for (std::size_t column = 0; column <= row; ++column) score += factor_[row][column] * scores[column];
      columns[row][point] = std::clamp(0.5 * std::erfc(-score / std::numbers::sqrt2), 0x1p-53, 1 - 0x1p-53);
    }
  }
}

}  // namespace episweep
