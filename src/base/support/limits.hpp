// Past these, input is refused at once. docs/long-runs.md lists them.
#pragma once

#include <cstdint>

namespace episweep::limits {

inline constexpr std::size_t sweep_file_bytes = 1U << 20U;
inline constexpr std::size_t dimensions = 16;
inline constexpr std::uint64_t scenarios = 100'000'000'000;
inline constexpr std::size_t table_rows = 10'000'000;
inline constexpr std::uint64_t csv_bytes = 4'000'000'000;
inline constexpr int periods = 5200;                   // as in perfect_foresight/shape.hpp
inline constexpr std::size_t expression_bytes = 4096;  // in a sweep file or an option
inline constexpr int expression_nesting = 64;
inline constexpr int expression_height = 1000;
inline constexpr std::size_t expressions = 256;  // in a section
inline constexpr std::size_t doubts = 31;        // the bits of an int32
inline constexpr std::size_t sought_parameters = 16;
inline constexpr std::size_t directions = 32;
inline constexpr std::size_t quantiles = 1000;
inline constexpr std::size_t extremes = 1000;
// These limit a .mod file.
inline constexpr std::size_t expanded_model_bytes = 2U << 20U;
inline constexpr std::size_t macro_steps = 1'000'000;
inline constexpr int macro_nesting = 32;
inline constexpr std::size_t model_variables = 2000;
inline constexpr std::size_t model_slopes = 250'000;  // pairs of a lead and a lag that depend on each other
inline constexpr int controlled_links = 300;  // lags, leads, controls and constraints in a search for paths
inline constexpr std::size_t model_parameters = 2000;
inline constexpr std::size_t model_steps = 20'000;
// These limit its MATLAB.
inline constexpr std::size_t matlab_steps = 2'000'000;  // of statements, and of 20 elements of an array
inline constexpr std::size_t matlab_elements = 1'000'000;
inline constexpr std::size_t matlab_operations = 2'000'000;  // distinct ones, and distinct numbers
inline constexpr int matlab_depth = 1500;                    // of calls and expressions together
inline constexpr std::size_t data_file_bytes = 64U << 20U;

}  // namespace episweep::limits
