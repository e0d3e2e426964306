// The schema of a cube's root attributes, which docs/cube.md explains. A cube also has an attribute for each
// fixed parameter, and a few whose names end in that of a parameter or a series.
#pragma once

#include "support/attributes.hpp"
#include "support/text.hpp"

namespace episweep::attribute {

// An attribute's name and type. A list is stored as one text, with `Separator` between its items.
template <class T, char Separator = ' '>
struct Key {
  using Value = T;

  const char* name;

  // An absent attribute reads as an empty text or list, as NaN, or as 0 if it is a whole number.
  T get(const Attributes& attributes) const {
    if constexpr (std::is_same_v<T, Names>) return split(attributes.text(name), Separator);
    if constexpr (std::is_same_v<T, std::string>) return attributes.text(name);
    if constexpr (std::is_same_v<T, double>) return attributes.number(name);
    if constexpr (std::is_integral_v<T>) {
      const double number = attributes.number(name);
      return number >= 0 && number < 0x1p63 ? static_cast<T>(number) : 0;
    }
  }

  void set(Attributes& attributes, const T& value) const {
    if constexpr (std::is_same_v<T, Names>) {
      attributes.set(name, join(value, std::string(1, Separator)));
    } else {
      attributes.set(name, static_cast<std::conditional_t<std::is_integral_v<T>, std::int64_t, T>>(value));
    }
  }
};

using Text = Key<std::string>;
using Number = Key<double>;
using Whole = Key<std::uint64_t>;
using Words = Key<Names>;
using Lines = Key<Names, '\n'>;

// A family of numbers whose names end in that of a parameter or a series.
struct NumberFor {
  const char* prefix;

  double get(const Attributes& attributes, const std::string& name) const {
    return attributes.number(prefix + name);
  }
  void set(Attributes& attributes, const std::string& name, double value) const {
    attributes.set(prefix + name, value);
  }
};

inline constexpr NumberFor best{"best_"};
inline constexpr NumberFor best_rms{"best_rms_"};
inline constexpr NumberFor count_interval{"count_interval_"};

#define EPISWEEP_CUBE_ATTRIBUTES(X)   \
  X(Whole, episweep_format)           \
  X(Text, episweep_version)           \
  X(Text, episweep_commit)            \
  X(Whole, episweep_defaults)         \
  X(Text, model)                      \
  X(Text, backend)                    \
  X(Text, precision)                  \
  X(Number, tolerance)                \
  X(Whole, longest_horizon)           \
  X(Text, sweep)                      \
  X(Lines, settings)                  \
  X(Text, input_hash)                 \
  X(Words, sweep_dimensions)          \
  X(Words, sweep_shape)               \
  X(Words, headline_outcomes)         \
  X(Words, swept_parameters)          \
  X(Words, derived_parameters)        \
  X(Words, given_parameters)          \
  X(Words, derivatives_of)            \
  X(Words, derivatives_by)            \
  X(Text, model_text)                 \
  X(Text, model_expanded)             \
  X(Lines, model_equations)           \
  X(Words, model_variables)           \
  X(Text, model_digest)               \
  X(Text, cube_remarks)               \
  X(Lines, doubt_advice)              \
  X(Words, derivatives_without_jumps) \
  X(Words, exogenous_parameters)      \
  X(Words, exogenous_with_own_path)   \
  X(Text, place_parameter)            \
  X(Text, policy_parameter)           \
  X(Words, percentages)               \
  X(Text, level_path)                 \
  X(Lines, level_names)               \
  X(Lines, default_values)            \
  X(Words, found_parameters)          \
  X(Words, optimised_controls)        \
  X(Text, learning_parameter)         \
  X(Words, searched_by)               \
  X(Text, sample_method)              \
  X(Whole, sample_count)              \
  X(Whole, sample_seed)               \
  X(Words, sample_factors)            \
  X(Whole, sample_levels)             \
  X(Words, sample_correlated)         \
  X(Lines, sample_weights)            \
  X(Text, file_regions)               \
  X(Lines, file_names)                \
  X(Text, csv_decimal)                \
  X(Whole, shard_index)               \
  X(Whole, shard_count)               \
  X(Whole, summary_draws)             \
  X(Whole, summary_extremes)          \
  X(Whole, summary_shard_index)       \
  X(Whole, summary_shard_count)       \
  X(Whole, drop_unsolved)             \
  X(Words, fitted_parameters)         \
  X(Words, fitted_series)             \
  X(Words, fitted_errors)             \
  X(Number, log_evidence)             \
  X(Whole, fit_seed)                  \
  X(Whole, fit_stages)                \
  X(Whole, fit_solves)                \
  X(Text, fit_remarks)                \
  X(Lines, fit_warnings)              \
  X(Text, data_start)                 \
  X(Number, data_population)

#define EPISWEEP_DEFINE_KEY(Type, name) inline constexpr Type name{#name};
EPISWEEP_CUBE_ATTRIBUTES(EPISWEEP_DEFINE_KEY)
#undef EPISWEEP_DEFINE_KEY

#define EPISWEEP_NAME_KEY(Type, name) #name,
inline const Names& all_names() {
  static const Names names{EPISWEEP_CUBE_ATTRIBUTES(EPISWEEP_NAME_KEY)};
  return names;
}
#undef EPISWEEP_NAME_KEY

inline bool is_listed(std::string_view name) { return contains(all_names(), name); }

}  // namespace episweep::attribute
