// The tables behind one sweep's inputs: each region's defaults, and what each label stands for. In a batch, a
// choice or a text is a code, which is its index among the labels of its parameter.
#pragma once

#include <span>

#include "spec/model_spec.hpp"

namespace episweep {

class InputTables {
 public:
  InputTables() = default;
  // `declared` is the model's declaration with the sweep's own names added.
  InputTables(std::shared_ptr<const ModelSpec> spec, Declaration declared);

  const ModelSpec& spec() const { return *spec_; }
  const Declaration& declaration() const { return *declared_; }

  // Adds the regions of a CSV file. One with the name of a built-in region replaces it. Under the first
  // defaults, a full name such as "São Paulo" is a region of its own, beside SP.
  void add_regions(std::string_view file, InputFiles& files, std::string_view where,
                   bool has_first_defaults = false);
  // Returns the codes of the added regions, in their file's order.
  const std::vector<double>& added_regions() const { return added_regions_; }
  // Returns the codes of the regions that some scenario has.
  std::set<int> regions_used(const InputRanges& ranges) const;
  // Returns the date of a region's initial values, or nothing if they have none.
  std::string date_of_region(int region) const;

  // By region and column, with NaN where there is none. A model without regions has one row.
  const std::vector<std::vector<double>>& defaults() const { return defaults_; }
  // Returns the bounds of what the sweep gives for a column, or else of its regions' defaults. They are NaN
  // if some scenario has neither.
  Interval values_of(const InputRanges& ranges, int column) const;

  const Names& labels(const Parameter& parameter) const { return labels_.at(parameter.column); }
  std::optional<double> find_code(const Parameter& parameter, std::string_view label) const;
  // Returns a label's code. It reads the series of a text that is new, and refuses an unknown choice.
  double encode(const Parameter& parameter, std::string_view label, InputFiles& files,
                std::string_view where);
  // Gives the model's one text parameter a new label that stands for these numbers, and returns its code.
  double add_series(const Parameter& parameter, std::string label, std::span<const double> values);
  // The series of all labels are one after another. The last start is their end.
  const std::vector<double>& series() const { return series_; }
  const std::vector<int>& series_starts() const { return series_starts_; }
  std::size_t longest_series() const;

 protected:
  std::shared_ptr<const Declaration> declared_;
  std::vector<std::vector<double>> defaults_;
  std::vector<double> series_;

 private:
  bool is_region(const Parameter& parameter) const { return parameter.column == region_column_; }
  std::vector<double> defaults_for(const Region& region) const;
  void put_region(const Region& region);
  std::vector<Region> read_regions(const CsvFile& file, const Names& columns) const;

  std::shared_ptr<const ModelSpec> spec_;
  std::optional<int> region_column_;
  std::vector<double> added_regions_;
  std::map<int, Names> labels_;  // by column
  std::map<std::string, std::size_t> region_by_folded_name_;
  std::vector<int> series_starts_{0};
};

// Reads a column of a CSV file, and checks each value against the parameter's range.
std::vector<double> read_numbers(const CsvFile& file, std::size_t column, const Parameter& parameter);

}  // namespace episweep
