#include "sweep/sweep.hpp"

#include <algorithm>

#include "compile/compile.hpp"
#include "support/error.hpp"

namespace episweep {

void Sweep::fix(const Parameter& parameter, double value, const std::string& where) {
  if (const auto complaint = parameter.complaint(value)) refuse(where, "{}", *complaint);
  ranges.add(parameter, where, false).include(value, parameter.is_label());
}

void Sweep::add_column(const Parameter& parameter, std::vector<double> values, const std::string& where) {
  InputRanges::Use& use = ranges.add(parameter, where, true);
  for (const double value : values) {
    if (parameter.accepts(value)) use.include(value, parameter.is_label());
  }
  design.table.push_back({&parameter, std::move(values)});
}

void Sweep::store_path(std::string_view path_name, std::string_view where) {
  const Output* path = &tables.declaration().path(path_name, where);
  if (std::find(paths.begin(), paths.end(), path) == paths.end()) paths.push_back(path);
}

void Sweep::set_tolerance(double value, std::string_view where) {
  constexpr double loosest = 1e-3;
  // Below these, rounding alone would leave ordinary scenarios unsolved.
  const double tightest = single_precision ? usual_tolerance() : 1e-13;
  if (!(value >= tightest && value <= loosest))
    refuse(where, "tolerance = {:g} is out of range. In {} precision, give {:g} to {:g}", value,
           single_precision ? "single" : "double", tightest, loosest);
  if (usual_tolerance() > 0) {
    tolerance = value;
  } else {
    notes.push_back(fmt::format("tolerance has no effect, since {} is solved exactly", declaration().name));
  }
}

bool Sweep::sets(const Parameter& parameter) const {
  return ranges.gives(parameter.column) || decisions.seeks(parameter.name) ||
         std::ranges::count(formulas.derived, parameter.name, &NamedFormula::name) > 0;
}

void Sweep::finish() {
  study = std::make_shared<const Study>(compile(*this));
  ranges = study->ranges;
  notes.insert(notes.end(), study->notes.begin(), study->notes.end());
  for (const std::string& path : declaration().stored_paths) store_path(path, {});
}

}  // namespace episweep
