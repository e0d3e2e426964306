#include "design/grid_values.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

namespace episweep {
namespace {

double round_to_digits(double value, int digits) {
  if (digits < 1) return 0;
  std::array<char, 40> text{};
  const char* end =
      std::to_chars(text.begin(), text.end(), value, std::chars_format::scientific, digits - 1).ptr;
  std::from_chars(text.data(), end, value);
  return value;
}

}  // namespace

GridValues::GridValues(double from, double to, std::uint64_t count, bool log_scale)
    : size_(count), from_(from), to_(to), log_scale_(log_scale) {
  constexpr std::uint64_t most_kept = 1U << 14U;
  for (std::uint64_t index = 0; count <= most_kept && index < count; ++index) list_.push_back(compute(index));
}

// Rounding errors are relative to the larger end, so the digits kept are too: -0.3 + 3 * 0.1 is 0.
double GridValues::compute(std::uint64_t index) const {
  constexpr int digits = 14;
  if (index == 0) return from_;
  if (index + 1 == size_) return to_;
  const long double part = static_cast<long double>(index) / static_cast<long double>(size_ - 1);
  if (log_scale_)
    return round_to_digits(static_cast<double>(from_ * std::pow(static_cast<long double>(to_) / from_, part)),
                           digits);
  const auto value = static_cast<double>(from_ + part * (static_cast<long double>(to_) - from_));
  if (value == 0) return 0;
  const auto magnitude = [](double x) { return static_cast<int>(std::floor(std::log10(std::fabs(x)))); };
  return round_to_digits(value,
                         digits - magnitude(std::max(std::fabs(from_), std::fabs(to_))) + magnitude(value));
}

}  // namespace episweep
