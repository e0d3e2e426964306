// A sampled range or a prior: a map from the unit interval to values.
#pragma once

#include <limits>
#include <span>

namespace episweep {

struct Distribution {
  enum class Shape { uniform, normal, triangular };

  Shape shape = Shape::uniform;
  bool log_scale = false;  // the shape is that of the value's logarithm
  bool whole = false;
  double low = -std::numeric_limits<double>::infinity();  // a normal is truncated to these
  double high = std::numeric_limits<double>::infinity();
  double centre = 0;  // the mean, the median on a log scale, or the mode
  double spread = 0;  // the standard deviation, of the logarithm on a log scale

  // A normal never reaches 0 or 1, so those give its far tails.
  double quantile(double unit) const;
  // The same in place, for a whole column.
  void to_quantiles(std::span<double> units) const;
};

double normal_quantile(double probability);

}  // namespace episweep
