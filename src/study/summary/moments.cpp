#include "summary/moments.hpp"

#include <bit>
#include <cmath>

namespace episweep {
namespace {

namespace exact = tally::exact;

// A whole number of any length, with its lowest digit first.
using LongNumber = std::vector<long long>;

// Afterwards only the last digit, which has the sign, may lie outside a digit's range.
LongNumber carried(LongNumber digits) {
  for (std::size_t i = 0; i + 1 < digits.size(); ++i) {
    digits[i + 1] += digits[i] >> exact::digit_bits;
    digits[i] &= static_cast<long long>(exact::digit_mask);
  }
  return digits;
}

// Returns the number times 2^exponent.
long double to_real(const LongNumber& number, int exponent) {
  const LongNumber digits = carried(number);
  long double value = 0;
  for (std::size_t i = digits.size(); i-- > 0;) value = value * (1 << exact::digit_bits) + digits[i];
  return std::ldexp(value, exponent);
}

LongNumber read_long_number(const Word* first, const Word* end) {
  LongNumber digits(first, end);
  digits.resize(digits.size() + 4);  // room for what is carried
  return carried(std::move(digits));
}

}  // namespace

long double read_sum(const Word* words) {
  long double sum = 0;
  for (int word = tally::sum_words - 1; word >= 0; --word)
    sum = sum * 0x1p32L + static_cast<long long>(words[word]);
  return std::ldexp(sum, -tally::fraction_bits);
}

Moments read_rounded_moments(const Word* rule, const Word* words, std::uint64_t count) {
  if (count == 0) return {};
  const long double unit = 1.0L / std::bit_cast<double>(rule[tally::rule::per_unit]);
  const long double sum = read_sum(words + tally::series::sum);
  const long double squares = read_sum(words + tally::series::squares) - sum * sum / count;
  return {static_cast<long double>(count), unit * (sum / count), unit * unit * std::max(0.0L, squares)};
}

// Both differences are taken in whole numbers, since the values may agree in all but their last bits.
Moments read_exact_moments(const Word* rule, const Word* words, bool is_path) {
  const Word* sums = words + tally::exact_sums_at(is_path);
  if (!tally::has_exact_sums(rule, is_path) || sums[exact::count] == 0) return {};
  const auto count = static_cast<long long>(sums[exact::count]);
  LongNumber sum = read_long_number(sums + exact::sum, sums + exact::squares);
  LongNumber spread = read_long_number(sums + exact::squares, sums + exact::end);

  // The spread becomes count * squares - sum^2.
  spread.resize(2 * sum.size());
  for (long long& digit : spread) digit *= count;
  for (std::size_t i = 0; i < sum.size(); ++i) {
    for (std::size_t j = 0; sum[i] != 0 && j < sum.size(); ++j) spread[i + j] -= sum[i] * sum[j];
  }
  // The sum loses count * centre.
  const auto centre = std::bit_cast<double>(rule[tally::rule::centre]);
  const tally::Digits digits = tally::digits_of(centre);
  for (int i = 0; i < 4; ++i)
    sum[digits.first + i] -= (centre < 0 ? -count : count) * static_cast<long long>(digits.values[i]);
  return {static_cast<long double>(count), to_real(sum, exact::least_exponent) / count,
          to_real(spread, 2 * exact::least_exponent) / count};
}

// This is the formula of Chan, Golub and LeVeque.
Moments join_moments(const Moments& a, const Moments& b) {
  if (a.count == 0 || b.count == 0) return a.count == 0 ? b : a;
  const long double count = a.count + b.count;
  const long double gap = b.offset - a.offset;
  return {count, (a.count * a.offset + b.count * b.offset) / count,
          a.squares + b.squares + gap * gap * (a.count * b.count / count)};
}

}  // namespace episweep
