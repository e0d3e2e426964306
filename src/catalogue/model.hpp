// A model's host side, bound to one sweep's regions and files: it turns what a user gave into rows for the
// solver.
#pragma once

#include <map>
#include <memory>
#include <span>

#include "catalogue/declaration.hpp"
#include "catalogue/usage.hpp"
#include "csv/input_files.hpp"

namespace episweep {

// What a sweep asks of the solver, for planning.
struct Workload {
  int longest_periods = 0;
  double microseconds = 0;  // of one core for the costliest scenario; within a factor of a few
  Names solved_for;         // parameters that the solver finds
  Names notes;
};

class Model {
 public:
  explicit Model(const Declaration& declared);
  virtual ~Model() = default;

  const Declaration& declaration() const { return declared_; }
  std::span<const double> series() const { return series_; }

  // A region with the name of a built-in one replaces it.
  void add_regions(std::string_view file, InputFiles& files, std::string_view where);

  // A choice or text as it stands in a row, and back.
  double encode(const Parameter& parameter, std::string_view text, InputFiles& files, std::string_view where);
  const Names& labels(const Parameter& parameter) const { return labels_.at(parameter.column); }

  // Refuses combinations of parameters that make no sense.
  virtual Workload plan(const Usage& usage, bool single_precision) const = 0;

  // Completes a row in which what was not given is NaN: defaults, periods and stages, or else a status.
  void prepare(double* row) const;

 protected:
  // `defaults` is a whole row for the scenario's region.
  virtual void complete(double* row, const double* defaults) const = 0;
  // The columns of a regions file, `region` aside, and its regions' values. By default they are parameters.
  virtual Names region_columns() const;
  virtual void read_regions(const CsvFile& file, std::vector<Region>& regions);
  // The sequence that a text parameter stands for.
  virtual std::vector<double> read_series(std::string_view text, InputFiles& files,
                                          std::string_view where) const;

  void fill_defaults(double* row, const double* defaults) const;
  // Sets `offset_column` and the one after it to the place and length of the series for `text_column`.
  void point_to_series(double* row, int text_column, int offset_column) const;
  std::size_t longest_series() const;
  int longest_periods(const Usage& usage) const;
  std::vector<double> defaults_for(const Region& region) const;
  void refuse_both(const Usage& usage, std::string_view first, std::string_view second) const;
  // A note for each of `names` that is given but, for the reason in `unless`, has no effect.
  void note_unused(const Usage& usage, const Names& names, std::string_view unless, Names& notes) const;

  static void run_stage(double* row, int stage);
  static void conclude(double* row, kernels::Status status, int reason);

 private:
  void adopt(const Region& region);

  const Declaration& declared_;
  const Parameter* region_;
  int periods_column_;
  int last_parameter_column_ = 0;
  std::map<int, Names> labels_;
  std::map<std::string, std::size_t> region_by_folded_name_;
  std::vector<std::vector<double>> defaults_;  // by region
  std::vector<double> series_;
  std::vector<std::size_t> series_ends_;  // by label of the model's one text parameter
};

// A column of a CSV file, each value checked against the parameter's range.
std::vector<double> read_numbers(const CsvFile& file, std::size_t column, const Parameter& parameter);

}  // namespace episweep
