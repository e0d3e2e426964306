#include "sweep/sweep.hpp"

#include <algorithm>

#include "catalogue/settle.hpp"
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

bool Sweep::sets(const Parameter& parameter) const {
  const std::vector<Rule>& rules = model->formulas.rules;
  return usage.gives(parameter.column) || std::any_of(rules.begin(), rules.end(), [&](const Rule& rule) {
           return rule.origin == Usage::Origin::derived && rule.writes[0] == parameter.column;
         });
}

void Sweep::finish() {
  model->add_rules();
  settle_rules(*model, model->formulas.rules, usage);
  add_directions(*model, usage, derivatives_of, derivatives_by);
  model->make_solver(usage);
  for (const std::string& path : declaration().stored_paths) store_path(path, {});
  const Workload workload = model->plan(usage, single_precision);
  notes.insert(notes.end(), workload.notes.begin(), workload.notes.end());
}

}  // namespace episweep
