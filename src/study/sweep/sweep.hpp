// A checked sweep: a model, a design and what to keep.
#pragma once

#include <memory>

#include "design/design.hpp"
#include "spec/directions.hpp"
#include "spec/model.hpp"
#include "sweep/decisions.hpp"

namespace episweep {

struct SummaryOptions {
  std::vector<double> quantiles{0.05, 0.25, 0.5, 0.75, 0.95};
  int extremes = 10;
  bool drop_unsolved = false;
};

// The defaults that a cube was begun with, which hold when its sweep is read again.
struct BegunWith {
  Names all_regions;  // what region = "all" stands for; empty for this release's list
  // Those of the releases whose cubes lack the attribute `episweep_defaults`: see CHANGELOG.md.
  bool has_first_defaults = false;
};

struct Sweep {
  const Declaration& declaration() const { return model->declaration(); }

  // Each notes the parameter's use, and refuses one that is given twice.
  void fix(const Parameter& parameter, double value, const std::string& where);
  void add_column(const Parameter& parameter, std::vector<double> values, const std::string& where);
  void store_path(std::string_view path_name, std::string_view where);
  // Call this once the precision is known.
  void set_tolerance(double value, std::string_view where);
  // Whether it gives the parameter so far, or derives it.
  bool sets(const Parameter& parameter) const;
  // Call once everything is given.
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
  std::unique_ptr<Model> model;
  bool single_precision = false;
  std::optional<double> tolerance;
  Design design;  // with a summary, of the draws that are kept
  std::optional<SummaryOptions> summary;
  Decisions decisions;
  InputRanges ranges;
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
