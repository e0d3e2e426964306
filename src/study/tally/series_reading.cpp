#include "tally/series_reading.hpp"

#include <bit>
#include <cmath>
#include <numeric>

namespace episweep {

using kernels::not_a_number;

long double read_sum(const Word* words) {
  long double sum = 0;
  for (int word = tally::sum_words - 1; word >= 0; --word)
    sum = sum * 0x1p32L + static_cast<long long>(words[word]);
  return std::ldexp(sum, -tally::fraction_bits);
}

SeriesReading::SeriesReading(const Word* rule, const Word* words, bool is_path)
    : rule_(rule), words_(words), is_whole_(!is_path && words[tally::series::fractions] == 0) {
  const tally::Resolution fineness = tally::resolution_for(is_path);
  for (int bin = 0; bin < fineness.bins(); ++bin) {
    if (words[tally::series::bins + bin] == 0) continue;
    Bin own = bounds_of(bin, fineness);
    if (is_whole_ && std::ceil(own.low) <= own.high) own = {std::ceil(own.low), std::floor(own.high)};
    bins_.push_back({own.low, own.high, count(), words[tally::series::bins + bin]});
  }
  if (bins_.empty()) return;
  // If none of the first draws had a value, the lowest may lie above the edges, or the highest below them.
  const auto narrow = [](const Bin& bin, double& end, double value) {
    if (value >= bin.low && value <= bin.high) end = value;
  };
  narrow(bins_.front(), bins_.front().low, tally::value_of(~words[tally::series::lowest]));
  narrow(bins_.back(), bins_.back().high, tally::value_of(words[tally::series::highest]));
}

SeriesReading::Bin SeriesReading::bounds_of(int bin, const tally::Resolution& fineness) const {
  const Word* edges = rule_ + tally::rule::edges;
  const int inner = bin - fineness.tail_bins;
  if (inner >= 0 && inner < fineness.inner_bins()) {
    const int edge = inner >> fineness.bin_bits;
    const Word place = inner - (edge << fineness.bin_bits);
    if (place == 0) return {tally::value_of(edges[edge]), tally::value_of(edges[edge])};
    const Word width = Word{1} << edges[fineness.edges() + edge];
    const Word low = edges[edge] + (place - 1) * width + 1;
    return {tally::value_of(low), tally::value_of(low - 1 + std::min(width, edges[edge + 1] - low))};
  }
  const bool is_below = inner < 0;
  const double edge = tally::value_of(is_below ? edges[0] : rule_[tally::rule::last_edge]);
  const double end =
      tally::value_of(is_below ? ~words_[tally::series::lowest] : words_[tally::series::highest]);
  const auto bound = [&](int step) {
    const auto bits = std::clamp<long long>(static_cast<long long>(rule_[tally::rule::first_tail]) + step, 0,
                                            2047 << fineness.tail_bits);
    const double distance = step == 0 ? 0 : std::bit_cast<double>(bits << (52 - fineness.tail_bits));
    if (step == fineness.tail_bins) return end;
    return is_below ? std::fmax(end, edge - distance) : std::fmin(end, edge + distance);
  };
  const int step = is_below ? -1 - inner : inner - fineness.inner_bins();
  return is_below ? Bin{bound(step + 1), bound(step)} : Bin{bound(step), bound(step + 1)};
}

double SeriesReading::centre() const { return std::bit_cast<double>(rule_[tally::rule::centre]); }
double SeriesReading::unit() const { return 1 / std::bit_cast<double>(rule_[tally::rule::per_unit]); }

// Whether the sums of that power are whole, with no term that overflowed.
bool SeriesReading::holds_power(int power) const {
  return std::isfinite(std::pow(std::fmax(highest() - centre(), centre() - lowest()) / unit(), power));
}

double SeriesReading::mean() const {
  if (!holds_power(1)) return not_a_number;
  return std::clamp(
      static_cast<double>(centre() + unit() * (read_sum(words_ + tally::series::sum) / count())), lowest(),
      highest());
}

double SeriesReading::standard_deviation() const {
  if (count() < 2 || !holds_power(2)) return not_a_number;
  if (lowest() == highest()) return 0;
  const long double sum = read_sum(words_ + tally::series::sum);
  const long double squares = read_sum(words_ + tally::series::squares) - sum * sum / count();
  return static_cast<double>(unit() * std::sqrt(std::max(0.0L, squares) / (count() - 1)));
}

double SeriesReading::kurtosis() const {
  const double middle = mean();
  const double spread = standard_deviation();
  double sum = 0;
  for (const Bin& bin : bins_) {
    const double size = (std::midpoint(bin.low, bin.high) - middle) / spread;
    sum += static_cast<double>(bin.count) * (size * size) * (size * size);
  }
  return spread == 0 ? 1 : sum / static_cast<double>(count());
}

const SeriesReading::Bin& SeriesReading::bin_of(std::uint64_t rank) const {
  return *std::prev(std::ranges::upper_bound(bins_, rank, {}, &Bin::before));
}

// A bin's draws are taken to be evenly spread over it.
double SeriesReading::at_rank(std::uint64_t rank) const {
  if (rank == 0 || rank + 1 >= count()) return rank == 0 ? lowest() : highest();
  const Bin& bin = bin_of(rank);
  const double share = (static_cast<double>(rank - bin.before) + 0.5) / static_cast<double>(bin.count);
  return is_whole_ ? std::fmin(bin.high, std::floor(std::lerp(bin.low, bin.high + 1, share)))
                   : std::lerp(bin.low, bin.high, share);
}

double SeriesReading::quantile(double probability) const {
  if (bins_.empty()) return not_a_number;
  const double place = std::clamp(probability, 0.0, 1.0) * static_cast<double>(count() - 1);
  const auto below = static_cast<std::uint64_t>(place);
  return std::lerp(at_rank(below), at_rank(below + 1), place - static_cast<double>(below));
}

double SeriesReading::coarseness_at(double probability) const {
  constexpr double coarse_share = 0.01;
  const auto rank = static_cast<std::uint64_t>(probability * static_cast<double>(count() - 1));
  const Bin& bin = bin_of(rank);
  const bool is_coarse =
      static_cast<double>(bin.count) > std::max(1.0, coarse_share * static_cast<double>(count()));
  return is_coarse ? (bin.high - bin.low) / 2 : 0;
}

}  // namespace episweep
