#include "design/sampler.hpp"

#include <algorithm>
#include <bit>
#include <boost/random/sobol.hpp>

#include "support/random.hpp"

namespace episweep {
namespace {

constexpr unsigned index_bytes = 5;

std::uint64_t reverse_bits(std::uint64_t x) {
  x = (x >> 1U & 0x5555555555555555) | (x & 0x5555555555555555) << 1U;
  x = (x >> 2U & 0x3333333333333333) | (x & 0x3333333333333333) << 2U;
  x = (x >> 4U & 0x0F0F0F0F0F0F0F0F) | (x & 0x0F0F0F0F0F0F0F0F) << 4U;
  return __builtin_bswap64(x);
}

// Owen's scrambling by a hash in which each bit depends only on those below it (Laine and Karras, 2011).
std::uint64_t scramble_upwards(std::uint64_t x, std::uint64_t key, std::uint64_t odd_key) {
  x ^= x * 0x9E3779B97F4A7C16;
  x += key;
  x *= odd_key;
  x ^= x * 0xBF58476D1CE4E5BA;
  x ^= x * 0x94D049BB133111EC;
  return x;
}

// A random permutation of 0 to count - 1 that needs no table: a Feistel network, walked until it lands in
// range.
std::uint64_t permute(std::uint64_t index, std::uint64_t count, std::uint64_t key) {
  const unsigned half = (static_cast<unsigned>(std::bit_width(count)) + 1) / 2;
  const std::uint64_t mask = (std::uint64_t{1} << half) - 1;
  do {
    for (std::uint64_t round = 0; round < 6; ++round)
      index = (index & mask) << half |
              ((index >> half) ^ (mix_bits(key + (round << 48U) + (index & mask)) & mask));
  } while (index >= count);
  return index;
}

}  // namespace

std::uint64_t SamplePlan::rows_per_count(std::size_t factors) const {
  if (method == Method::saltelli) return factors + 2;
  return method == Method::morris ? factors + 1 : 1;
}

Sampler::Sampler(const SamplePlan& plan, std::vector<int> factor_of)
    : plan_(plan), factor_of_(std::move(factor_of)), factors_(factor_of_.back() + 1) {
  // Boost's engine (Joe and Kuo's numbers) walks in Gray code and skips the origin, so its point
  // 2^(bit + 1) - 2 is that bit's direction number.
  const std::size_t dimensions = factor_of_.size() * (plan.method == Method::saltelli ? 2 : 1);
  boost::random::sobol_engine<std::uint64_t, 64> engine(dimensions);
  directions_.resize(dimensions * index_bytes * 256);
  for (std::size_t dimension = 0; dimension < dimensions; ++dimension)
    keys_.push_back(random_bits(plan.seed, dimension));
  for (unsigned bit = 0; bit < 8 * index_bytes; ++bit) {
    engine.seed((std::uint64_t{2} << bit) - 2);
    for (std::size_t dimension = 0; dimension < dimensions; ++dimension) {
      const std::uint64_t direction = reverse_bits(engine());
      std::uint64_t* sums = &directions_[(dimension * index_bytes + bit / 8) * 256];
      const unsigned value = 1U << (bit % 8);
      for (unsigned lower = 0; lower < value; ++lower) sums[value + lower] = sums[lower] ^ direction;
    }
  }
}

// All but the index's lowest byte stay the same for 256 points.
void Sampler::fill_sobol(std::size_t dimension, std::uint64_t first, std::span<double> out) const {
  const std::uint64_t* sums = &directions_[dimension * index_bytes * 256];
  const std::uint64_t key = keys_[dimension];
  const std::uint64_t odd_key = mix_bits(key) | 1U;
  for (std::size_t done = 0; done < out.size();) {
    const std::uint64_t index = first + done;
    std::uint64_t upper = 0;
    for (unsigned byte = 1; byte < index_bytes; ++byte)
      upper ^= sums[byte * 256 + (index >> (8 * byte) & 0xFFU)];
    for (std::size_t low = index & 0xFFU; low < 256 && done < out.size(); ++low, ++done)
      out[done] = to_unit(reverse_bits(scramble_upwards(upper ^ sums[low], key, odd_key)));
  }
}

double Sampler::latin(std::uint64_t index, std::size_t dimension) const {
  const auto stratum = static_cast<double>(permute(index, plan_.count, keys_[dimension]));
  return (stratum + to_unit(random_bits(keys_[dimension], index))) / static_cast<double>(plan_.count);
}

// The rows for each base point are A, then A with each factor in turn from B, and then B.
void Sampler::fill_saltelli(std::size_t dimension, std::uint64_t first, std::span<double> out) const {
  const std::size_t rows = factors_ + 2;
  const auto swapped = static_cast<std::size_t>(factor_of_[dimension]) + 1;
  for (std::size_t done = 0; done < out.size();) {
    double a = 0;
    double b = 0;
    fill_sobol(dimension, (first + done) / rows, {&a, 1});
    fill_sobol(dimension + factor_of_.size(), (first + done) / rows, {&b, 1});
    for (std::size_t row = (first + done) % rows; row < rows && done < out.size(); ++row, ++done)
      out[done] = row == swapped || row + 1 == rows ? b : a;
  }
}

// Each trajectory starts at random levels and moves every factor by half the levels, in a random order.
double Sampler::morris(std::uint64_t index, std::size_t dimension) const {
  const std::uint64_t trajectory = index / (factors_ + 1);
  const std::uint64_t turn = permute(dimension, factors_, random_bits(~plan_.seed, trajectory));
  const auto levels = static_cast<std::uint64_t>(plan_.levels);
  const std::uint64_t start = random_bits(keys_[dimension], trajectory) % levels;
  const std::uint64_t level = index % (factors_ + 1) > turn ? (start + levels / 2) % levels : start;
  return static_cast<double>(level) / static_cast<double>(levels - 1);
}

void Sampler::fill(std::size_t dimension, std::uint64_t first, std::span<double> out) const {
  switch (plan_.method) {
    case Method::sobol:
      return fill_sobol(dimension, first, out);
    case Method::saltelli:
      return fill_saltelli(dimension, first, out);
    case Method::lhs:
      return std::generate(out.begin(), out.end(), [&] { return latin(first++, dimension); });
    case Method::random:
      return std::generate(out.begin(), out.end(),
                           [&] { return to_unit(random_bits(keys_[dimension], first++)); });
    case Method::morris:
      return std::generate(out.begin(), out.end(), [&] { return morris(first++, dimension); });
  }
}

void Sampler::point(std::uint64_t index, std::span<double> coordinates) const {
  for (std::size_t dimension = 0; dimension < coordinates.size(); ++dimension)
    fill(dimension, index, coordinates.subspan(dimension, 1));
}

}  // namespace episweep
