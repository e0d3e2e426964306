// A checked sweep: a model, a design and what to keep.
#pragma once

#include <memory>

#include "catalogue/model.hpp"
#include "design/design.hpp"

namespace episweep {

struct Sweep {
  const Declaration& declaration() const { return model->declaration(); }

  // Each notes the parameter's use, and refuses one that is given twice.
  void fix(const Parameter& parameter, double value, const std::string& where);
  void add_column(const Parameter& parameter, std::vector<double> values, const std::string& where);
  void store_path(std::string_view path_name, std::string_view where);
  // Call once everything is given.
  void finish();

  int path_length() const { return workload.longest_periods + (declaration().paths_include_end ? 1 : 0); }
  Problem problem() const;
  // Makes `batch` these scenarios, ready for a back end.
  void prepare(const Problem& problem, std::uint64_t first, int count, Batch& batch) const;

  std::string name;  // of its file
  std::string text;
  Names settings;  // from --set
  InputFiles files;
  std::unique_ptr<Model> model;
  bool single_precision = false;
  Design design;
  Usage usage;
  std::vector<const Output*> paths;
  bool single_precision_paths = false;
  bool compress = false;
  Workload workload;
  Names notes;
};

}  // namespace episweep
