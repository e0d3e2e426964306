// Random numbers as a pure function of a key, so that they are the same on every platform and in any order.
#pragma once

#include <cstdint>

namespace episweep {

// SplitMix64's output function (Steele, Lea and Flood, 2014).
constexpr std::uint64_t mix_bits(std::uint64_t x) {
  x += 0x9E3779B97F4A7C15;
  x = (x ^ (x >> 30U)) * 0xBF58476D1CE4E5B9;
  x = (x ^ (x >> 27U)) * 0x94D049BB133111EB;
  return x ^ (x >> 31U);
}

constexpr std::uint64_t random_bits(std::uint64_t key, std::uint64_t index) {
  return mix_bits(mix_bits(key) ^ mix_bits(~index));
}

// Returns a number strictly between 0 and 1.
constexpr double to_unit(std::uint64_t bits) {
  return (static_cast<double>(static_cast<std::int64_t>(bits >> 12U)) + 0.5) * 0x1p-52;
}

class RandomStream {
 public:
  explicit RandomStream(std::uint64_t key) : key_(key) {}

  double uniform() { return to_unit(random_bits(key_, count_++)); }
  std::uint64_t below(std::uint64_t bound) { return random_bits(key_, count_++) % bound; }

 private:
  std::uint64_t key_;
  std::uint64_t count_ = 0;
};

}  // namespace episweep
