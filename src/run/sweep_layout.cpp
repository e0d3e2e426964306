#include "run/sweep_layout.hpp"

#include <algorithm>
#include <cmath>

#include "episweep/episweep.hpp"
#include "version.hpp"

namespace episweep {
namespace {

namespace column = kernels::common_column;

// Which parameters differ between scenarios, given or derived, and the values of the rest. Found by
// completing the rows at both corners of the design, and moving each given parameter in turn.
class Variation {
 public:
  explicit Variation(const Sweep& sweep)
      : sweep_(sweep),
        problem_(*sweep.model, false, {}, 0),
        varies_(problem_.columns),
        values_(complete(false, -1, 0)) {
    for (const Parameter& parameter : sweep.declaration().parameters) {
      if (!sweep.usage.varies(parameter.column)) continue;
      varies_[parameter.column] = true;
      const Usage::Use& use = sweep.usage.at(parameter.column);
      std::vector<double> tried{use.lowest, use.highest};
      tried.insert(tried.end(), use.labels.begin(), use.labels.end());
      for (const double value : tried) {
        compare(complete(false, parameter.column, value));
        compare(complete(true, parameter.column, value));
      }
    }
    for (const std::string& name : sweep.workload.solved_for)
      varies_[sweep.declaration().parameter(name).column] = true;
  }

  bool varies(const Parameter& parameter) const { return varies_[parameter.column]; }
  double value(const Parameter& parameter) const { return values_[parameter.column]; }

 private:
  std::vector<double> complete(bool upper_corner, int moved, double value) const {
    Batch batch;
    batch.reset(problem_, 0, 1);
    for (const Parameter& parameter : sweep_.declaration().parameters) {
      if (!sweep_.usage.gives(parameter.column)) continue;
      const Usage::Use& use = sweep_.usage.at(parameter.column);
      batch.rows[parameter.column] =
          parameter.column == moved ? value : (upper_corner ? use.highest : use.lowest);
    }
    sweep_.model->prepare(batch.row(0));
    return std::move(batch.rows);
  }

  void compare(const std::vector<double>& row) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      if (row[i] != values_[i] && !(std::isnan(row[i]) && std::isnan(values_[i]))) varies_[i] = true;
    }
  }

  const Sweep& sweep_;
  Problem problem_;
  std::vector<bool> varies_;
  std::vector<double> values_;
};

Axis axis_for(const Sweep& sweep, const Parameter& parameter, std::uint64_t size,
              std::function<double(std::uint64_t)> number) {
  return {parameter.name,
          parameter.help,
          parameter.unit,
          size,
          parameter.kind == Kind::whole,
          std::move(number),
          parameter.is_label() ? sweep.model->labels(parameter) : Names{}};
}

void add_dimensions(const Sweep& sweep, Layout& layout) {
  const Design& design = sweep.design;
  for (const Design::Dimension& dimension : design.grid) {
    layout.axes.push_back(axis_for(sweep, *dimension.parameter, dimension.values.size(),
                                   [&dimension](std::uint64_t i) { return dimension.values[i]; }));
  }
  if (!design.factors().empty()) layout.axes.push_back(index_axis("sample", design.sample_count()));
  if (!design.table.empty()) layout.axes.push_back(index_axis("row", design.row_count()));
  for (const Design::Column& table_column : design.table) {
    if (!table_column.parameter->is_label()) continue;
    layout.annotations.push_back(
        {axis_for(sweep, *table_column.parameter, design.row_count(),
                  [&table_column](std::uint64_t i) { return table_column.values[i]; }),
         "row", "input"});
  }
  const std::string& period = sweep.declaration().period;
  if (!sweep.paths.empty())
    layout.time =
        Axis{period, period + "s since the start", period, static_cast<std::uint64_t>(sweep.path_length())};
}

void add_provenance(const Sweep& sweep, const std::string& backend, Attributes& attributes) {
  const Declaration& declared = sweep.declaration();
  attributes.set("episweep_format", cube_format);
  attributes.set("episweep_version", version());
  attributes.set("episweep_commit", EPISWEEP_COMMIT);
  attributes.set("model", declared.name);
  attributes.set("sweep", sweep.text);
  if (!sweep.settings.empty()) attributes.set("settings", join(sweep.settings, "\n"));
  attributes.set("input_hash", sweep.files.hash());
  attributes.set("backend", backend);
  attributes.set("precision", sweep.single_precision ? "single" : "double");
  attributes.set("tolerance", sweep.single_precision ? declared.single_tolerance : declared.double_tolerance);
  if (sweep.design.factors().empty()) return;

  const SamplePlan& plan = sweep.design.sample_plan();
  Names factors;
  for (const Design::Factor& factor : sweep.design.factors()) factors.push_back(factor.name);
  attributes.set("sample_method", method_names()[static_cast<std::size_t>(plan.method)]);
  attributes.set("sample_count", static_cast<std::int64_t>(plan.count));
  attributes.set("sample_seed", static_cast<std::int64_t>(plan.seed));
  attributes.set("sample_factors", join(factors, " "));
  if (plan.method == Method::morris) attributes.set("sample_levels", std::int64_t{plan.levels});
}

// A derived choice is stored as flags; one that is given has its labels on a dimension.
void add_inputs(const Sweep& sweep, Layout& layout) {
  const Variation variation(sweep);
  Names swept;
  for (const Parameter& parameter : sweep.declaration().parameters) {
    const double value = variation.value(parameter);
    if (sweep.usage.varies(parameter.column)) swept.push_back(parameter.name);
    if (layout.find_axis(parameter.name) || (parameter.is_label() && sweep.usage.varies(parameter.column)))
      continue;
    if (variation.varies(parameter)) {
      layout.variables.push_back({parameter.name, parameter.help, parameter.unit, "input",
                                  parameter.is_label() ? Storage::int8 : Storage::float64, parameter.column,
                                  parameter.choices});
    } else if (std::isnan(value)) {
      continue;
    } else if (parameter.is_label()) {
      layout.attributes.set(parameter.name, sweep.model->labels(parameter)[static_cast<std::size_t>(value)]);
    } else {
      layout.attributes.set(parameter.name, parameter.kind == Kind::whole
                                                ? Attribute(static_cast<std::int64_t>(value))
                                                : Attribute(value));
    }
  }
  layout.attributes.set("swept_parameters", join(swept, " "));
}

}  // namespace

Layout lay_out(const Sweep& sweep, const std::string& backend) {
  const Declaration& declared = sweep.declaration();
  const Storage real = sweep.single_precision ? Storage::float32 : Storage::float64;
  Layout layout;
  add_dimensions(sweep, layout);
  add_provenance(sweep, backend, layout.attributes);
  Names headlines;
  for (const Output& outcome : declared.outcomes) {
    layout.variables.push_back({outcome.name, outcome.help, outcome.unit, "outcome", real, outcome.index});
    if (outcome.headline) headlines.push_back(outcome.name);
  }
  layout.attributes.set("headline_outcomes", join(headlines, " "));
  for (std::size_t slot = 0; slot < sweep.paths.size(); ++slot) {
    const Output& path = *sweep.paths[slot];
    layout.variables.push_back({"path_" + path.name, path.help, path.unit, "path",
                                sweep.single_precision_paths ? Storage::float32 : Storage::float64,
                                static_cast<int>(slot)});
  }
  add_inputs(sweep, layout);
  layout.variables.push_back({"status", "how far the scenario got", "1", "diagnostic", Storage::int8,
                              column::status, status_names()});
  layout.variables.push_back({"reason", "why the scenario is unsolved", "1", "diagnostic", Storage::int8,
                              column::reason, declared.reason_names()});
  if (!declared.iterations.empty()) {
    layout.variables.push_back(
        {"iterations", declared.iterations, "1", "diagnostic", Storage::int32, column::iterations});
    layout.variables.push_back({"residual", declared.residual, "1", "diagnostic", real, column::residual});
  }
  return layout;
}

}  // namespace episweep
