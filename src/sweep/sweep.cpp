#include "sweep/sweep.hpp"

#include <algorithm>

#include "support/error.hpp"

namespace episweep {

void Sweep::fix(const Parameter& parameter, double value, const std::string& where) {
  if (const auto complaint = parameter.complaint(value)) refuse(where, "{}", *complaint);
  usage.add(parameter, where, false).include(value, parameter.is_label());
}

void Sweep::add_column(const Parameter& parameter, std::vector<double> values, const std::string& where) {
  Usage::Use& use = usage.add(parameter, where, true);
  for (const double value : values) {
    if (parameter.accepts(value)) use.include(value, parameter.is_label());
  }
  design.table.push_back({&parameter, std::move(values)});
}

void Sweep::store_path(std::string_view path_name, std::string_view where) {
  const Output* path = &declaration().path(path_name, where);
  if (std::find(paths.begin(), paths.end(), path) == paths.end()) paths.push_back(path);
}

void Sweep::finish() {
  for (const std::string& path : declaration().stored_paths) store_path(path, {});
  const Workload workload = model->plan(usage, single_precision);
  notes.insert(notes.end(), workload.notes.begin(), workload.notes.end());
}

}  // namespace episweep
