// The values along one dimension of a grid: a list, or a range that is never held whole.
#pragma once

#include <cstdint>
#include <vector>

namespace episweep {

class GridValues {
 public:
  explicit GridValues(std::vector<double> list) : list_(std::move(list)), size_(list_.size()) {}
  // A range's values are rounded to the decimals that a person would type, and both ends are exact.
  GridValues(double from, double to, std::uint64_t count, bool log_scale);

  std::uint64_t size() const { return size_; }
  double operator[](std::uint64_t index) const { return list_.empty() ? compute(index) : list_[index]; }

 private:
  double compute(std::uint64_t index) const;

  std::vector<double> list_;
  std::uint64_t size_;
  double from_ = 0;
  double to_ = 0;
  bool log_scale_ = false;
};

}  // namespace episweep
