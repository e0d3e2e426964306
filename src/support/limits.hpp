// Past these, input is refused at once. docs/long-runs.md lists them.
#pragma once

#include <cstdint>

namespace episweep::limits {

inline constexpr std::size_t sweep_file_bytes = 1U << 20U;
inline constexpr std::size_t dimensions = 16;
inline constexpr std::uint64_t scenarios = 100'000'000'000;
inline constexpr std::size_t table_rows = 10'000'000;
inline constexpr std::uint64_t csv_bytes = 4'000'000'000;
inline constexpr int periods = 5200;

}  // namespace episweep::limits
