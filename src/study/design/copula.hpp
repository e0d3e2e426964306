// A Gaussian copula: it gives independent draws the rank correlations that were asked for, and keeps each
// one's own distribution.
#pragma once

#include <optional>
#include <span>
#include <vector>

namespace episweep {

class Copula {
 public:
  // Takes Spearman's correlations, row by row. Returns nothing if they are not positive definite.
  static std::optional<Copula> with_rank_correlations(const std::vector<std::vector<double>>& ranks);

  // Transforms a column of points in the unit interval for each variable. The first column stays as it is.
  void correlate(std::span<const std::span<double>> columns) const;

 private:
  std::vector<std::vector<double>> factor_;  // the Cholesky factor, row by row
};

}  // namespace episweep
