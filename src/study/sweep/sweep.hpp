// What a sweep file says: a model, a design, formulas, and what to keep.
#pragma once

#include <memory>

#include "design/design.hpp"
#include "spec/directions.hpp"
#include "spec/study.hpp"
#include "sweep/decisions.hpp"
#include "sweep/formulas.hpp"

namespace episweep {

struct SummaryOptions {
  std::vector<double> quantiles{0.05, 0.25, 0.5, 0.75, 0.95};
  int extremes = 10;
  bool drop_unsolved = false;
};

// The defaults that a cube was begun with, which hold when its sweep is read again.
struct BegunWith {
  Names all_regions;  // what region = "all" stands for; empty for this release's list
  // These are the defaults of the releases whose cubes lack the attribute `episweep_defaults`: see
  // CHANGELOG.md.
  bool has_first_defaults = false;
  Names reasons = {};  // that it has names for
};

// The cube that is a sweep's table.
struct TableCube {
  std::string name;
  std::string where;
  std::string model_digest;
};

struct Sweep {
  const Declaration& declaration() const { return study ? study->declaration() : tables.declaration(); }

  // Each notes the parameter's use, and refuses one that is given twice.
  void fix(const Parameter& parameter, double value, const std::string& where);
  void add_column(const Parameter& parameter, std::vector<double> values, const std::string& where);
  // Returns a column for a use of the caller's own, which is neither a parameter nor an outcome.
  ColumnId reserve_column() { return ColumnId(tables.declaration().column_count + reserved_columns++); }
  double encode(const Parameter& parameter, std::string_view label, std::string_view where) {
    return tables.encode(parameter, label, files, where);
  }
  void store_path(std::string_view path_name, std::string_view where);
  // Call this once the precision is known.
  void set_tolerance(double value, std::string_view where);
  // Whether it gives the parameter so far, or derives it.
  bool sets(const Parameter& parameter) const;
  // Compiles it, once everything is given. `ranges` and `notes` then have all that the study adds.
  void finish();

  double usual_tolerance() const {
    return single_precision ? declaration().single_tolerance : declaration().double_tolerance;
  }
  Storage real_storage() const { return single_precision ? Storage::float32 : Storage::float64; }
  bool stores_outcome(std::string_view outcome) const { return !outcomes || contains(*outcomes, outcome); }
  bool stores_input(std::string_view input) const { return !inputs || contains(*inputs, input); }

  std::string name;  // of its file
  std::string text;
  Names settings;  // from --set
  InputFiles files;
  std::string regions_text;  // of its regions file
  BegunWith begun;
  double seconds_to_read = 0;
  InputTables tables;                  // with the model, as it was read
  std::shared_ptr<const Study> study;  // null until the sweep is finished
  SweepFormulas formulas;
  std::vector<SeriesLikelihood> likelihoods;
  int reserved_columns = 0;
  bool single_precision = false;
  std::optional<double> tolerance;
  Design design;  // with a summary, of the draws that are kept
  std::optional<SummaryOptions> summary;
  Decisions decisions;
  InputRanges ranges;
  std::optional<TableCube> table_cube;
  std::vector<double> table_origins;  // if its table is a cube, each row's scenario there
  // What [output] lists; by default all are stored.
  std::optional<Names> outcomes;
  std::optional<Names> inputs;
  bool asks_for_all_outcomes = false;
  std::vector<const Output*> paths;
  std::vector<Mention> derivatives_of;
  std::vector<Mention> derivatives_by;
  bool single_precision_paths = false;
  bool compress = false;
  Names notes;
};

}  // namespace episweep
