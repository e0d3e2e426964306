// A layout is everything about a cube but its results. docs/cube.md describes the file.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>

#include "hdf5/hdf5.hpp"
#include "spec/cube_attributes.hpp"
#include "stages/batch_view.hpp"

namespace episweep {

inline constexpr std::uint64_t cube_format = 1;

// netCDF gives this name to the scale of a dimension that has no values.
inline constexpr std::string_view dimension_without_values =
    "This is a netCDF dimension but not a netCDF variable";

inline bool is_solved(double status) { return status == static_cast<int>(Status::solved); }

// Values along one dimension, computed or read as they are needed.
struct Axis {
  std::string name;
  std::string long_name;
  std::string units;
  std::uint64_t size = 0;
  bool whole = true;
  std::function<double(std::uint64_t)> number = {};  // if empty, the value is the index itself
  Names labels = {};                                 // if there are any, the numbers are indices into them
  bool has_values = true;                            // if false, it is only a length, which takes no room

  bool is_index() const { return !number && labels.empty(); }
  double at(std::uint64_t index) const { return number ? number(index) : static_cast<double>(index); }
  std::string text(std::uint64_t index) const;
};

// Returns a dimension of plain indices, such as `sample` or `row`.
Axis index_axis(const std::string& name, std::uint64_t size);

// Values that follow one dimension and are known before any solving: a table's text columns, observed series.
struct Annotation {
  Axis values;
  std::string dimension;
  std::string role;
};

using kernels::Storage;

hdf5::Type file_type(Storage storage);

// A dataset with a value, or a path, for each scenario.
struct Variable {
  std::string name;
  std::string long_name;
  std::string units;
  std::string role;  // outcome, derivative, input, path or diagnostic
  Storage storage = Storage::float64;
  Names flags = {};
  bool flags_are_bits = false;  // each flag is a bit, so that several can apply
  std::string definition = {};  // a hash of the formula of a user's outcome or a derivative
  int source = -1;              // the model's column or path, where a run fills it
  // This names a dimension that the dataset lacks, since its draws share one value. It is still read as a
  // value for each scenario.
  std::string common_to = {};

  bool is_path() const { return role == "path"; }
  std::string flag(double value) const;
};

// A dataset of a summary. It has the sweep's dimensions but `sample`, and then some further ones.
struct SummaryVariable {
  std::string name;
  std::string long_name;
  std::string units;
  std::string role;  // summary or tally
  bool is_whole;
  Names further;
  std::string subject = {};  // the dataset that it sums up

  hdf5::Type type() const { return is_whole ? hdf5::Type::int64 : hdf5::Type::float64; }
};

// A stretch of a sweep's scenarios, stored along one dimension.
struct Shard {
  std::uint64_t index;
  std::uint64_t count;

  // The first shards take one more where the size does not divide.
  std::uint64_t start(std::uint64_t size) const {
    return index * (size / count) + std::min(index, size % count);
  }
};

// A column of values that name a scenario: those of a dimension, or a table's text along one.
struct LabelColumn {
  const Axis* values;
  std::size_t axis;
};

struct Layout {
  std::vector<Axis> axes;
  std::optional<Axis> time;
  std::vector<Axis> other_axes;
  std::vector<Annotation> annotations;
  std::vector<Variable> variables;
  Attributes attributes;
  std::optional<Shard> shard;
  std::vector<SummaryVariable> summaries;

  template <class Key>
  typename Key::Value get(Key key) const {
    return key.get(attributes);
  }
  template <class Key>
  void set(Key key, const typename Key::Value& value) {
    key.set(attributes, value);
  }
  template <class Key>
  bool has(Key key) const {
    return attributes.find(key.name) != nullptr;
  }
  // These read an attribute that is not in the schema, such as a fixed parameter.
  std::string text(std::string_view name) const { return attributes.text(name); }
  double number(std::string_view name) const { return attributes.number(name); }

  bool is_summary() const { return !summaries.empty(); }
  bool is_of_mod_file() const { return has(attribute::model_digest); }

  std::uint64_t sweep_size() const;
  // These give the scenarios that this file holds. Indices elsewhere count from the first of them.
  std::uint64_t first() const;
  std::uint64_t size() const;
  std::size_t periods() const { return time ? time->size : 0; }
  int first_time() const { return time ? static_cast<int>(time->at(0)) : 0; }
  std::size_t cells_per_scenario(const Variable& variable) const {
    return variable.is_path() ? periods() : 1;
  }
  std::size_t bytes_per_scenario(const Variable& variable) const {
    return cells_per_scenario(variable) * kernels::size_of(variable.storage);
  }
  // These count a variable's rows in the file, and find a scenario's. Draws share a row if it is `common_to`
  // them.
  std::uint64_t rows_of(const Variable& variable) const;
  std::uint64_t row_of(const Variable& variable, std::uint64_t scenario) const;
  double bytes() const;

  // A summary's shard has all of the kept draws, and a stretch of each cell's others.
  std::optional<Shard> summary_shard() const;
  std::optional<Shard> any_shard() const { return shard ? shard : summary_shard(); }
  std::uint64_t summary_cells() const;
  const Axis& further_axis(const std::string& name) const;
  std::size_t cells_per_summary(const SummaryVariable& variable) const;
  const SummaryVariable* find_summary(std::string_view variable) const;

  const Variable* find(std::string_view variable) const;
  std::optional<std::size_t> find_axis(std::string_view axis) const;
  Names axis_names() const;
  Names names_with_role(std::string_view role) const;
  std::vector<LabelColumn> label_columns() const;
  // Whether an outcome with this range varies by more than rounding and the solver's tolerance explain.
  bool varies_beyond_noise(const Variable& outcome, double lowest, double highest) const;
  // Returns false only if the layout shows that no scenario has the policy.
  bool may_have_policy(const std::string& policy) const;
  std::uint64_t stride(std::size_t axis) const;
  std::uint64_t position(std::uint64_t scenario, std::size_t axis) const {
    return (first() + scenario) / stride(axis) % axes[axis].size;
  }
  // A cell is the set of scenarios that differ only in their position along `axis`.
  std::uint64_t cell_of(std::uint64_t scenario, std::size_t axis) const;
  std::uint64_t scenario_in(std::uint64_t cell, std::size_t axis, std::uint64_t position = 0) const;
  Names coordinates(std::uint64_t scenario) const;
  // Returns a text such as "invalid (shares_off_simplex)".
  std::string verdict(double status, double reason) const;
};

}  // namespace episweep
