// episweep._core: the C++ library in plain Python types. python/episweep makes them NumPy and xarray.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/variant.h>
#include <nanobind/stl/vector.h>

#include "analysis/sensitivity.hpp"
#include "api/arrays.hpp"
#include "api/loaded_sweep.hpp"
#include "episweep/episweep.hpp"
#include "fit/fit.hpp"
#include "run/run.hpp"
#include "run/sweep_layout.hpp"
#include "show/model_help.hpp"
#include "show/show.hpp"
#include "spec/registry.hpp"
#include "support/programs.hpp"
#include "sweep/sections.hpp"

namespace episweep {
namespace {

namespace nb = nanobind;

using Vector = nb::ndarray<const double, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

template <class T>
nb::object to_array(std::vector<T>&& values) {
  auto* owned = new std::vector<T>(std::move(values));
  const nb::capsule owner(owned, [](void* vector) noexcept { delete static_cast<std::vector<T>*>(vector); });
  return nb::cast(nb::ndarray<nb::numpy, T>(owned->data(), {owned->size()}, owner));
}

// Runs `work(execution)` without the GIL, taking it back briefly to show progress and to see whether
// Ctrl-C was pressed.
template <class Work>
auto interruptibly(const nb::dict& options, Names& notes, Work work) {
  Execution execution{nb::cast<std::string>(options["backend"]), nb::cast<int>(options["threads"]),
                      nb::cast<std::vector<int>>(options["devices"])};
  const nb::object show_progress = options["progress"];
  std::optional<nb::python_error> interruption;
  execution.on_note = [&](const std::string& text) { notes.push_back(text); };
  execution.on_progress = [&](const Progress& progress) {
    const nb::gil_scoped_acquire gil;
    try {
      if (!interruption && PyErr_CheckSignals() != 0) throw nb::python_error();
      if (!interruption && !show_progress.is_none())
        show_progress(static_cast<double>(progress.done) + progress.under_way, progress.total,
                      progress.activity);
    } catch (nb::python_error& error) {
      interruption.emplace(std::move(error));
    }
    return !interruption;
  };
  auto result = [&] {
    const nb::gil_scoped_release released;
    return work(execution);
  }();
  if (interruption) throw nb::python_error(std::move(*interruption));
  return result;
}

// Each input is a number, or else its numbers, their labels, and whether it is a single value.
std::map<std::string, Input> to_inputs(const nb::dict& given) {
  std::map<std::string, Input> inputs;
  for (const auto& [key, value] : given) {
    const auto name = nb::cast<std::string>(key);
    if (nb::isinstance<nb::float_>(value)) {
      inputs.emplace(name, nb::cast<double>(value));
      continue;
    }
    const auto [numbers, labels, is_fixed] = nb::cast<std::tuple<Vector, Names, bool>>(value);
    inputs.emplace(name, Input(labels, {numbers.data(), numbers.data() + numbers.size()}))
        .first->second.is_fixed = is_fixed;
  }
  return inputs;
}

// Returns the plan, all of its variables' values in one array, the back end, and the notes.
nb::tuple solve_arrays(const LoadedSweep& loaded, const nb::dict& given, const nb::dict& options) {
  const auto get = [&](const char* name, auto& value) {
    if (options.contains(name)) value = nb::cast<std::decay_t<decltype(value)>>(options[name]);
  };
  SolveOptions how;
  std::string regions;
  get("single_precision", how.single_precision);
  get("paths", how.paths);
  get("regions", regions);
  get("exogenous", how.exogenous);
  get("derivatives_of", how.derivatives_of);
  get("derivatives_by", how.derivatives_by);
  get("tolerance", how.tolerance);
  get("settings", how.settings);
  how.regions = regions;
  const std::map<std::string, Input> inputs = to_inputs(given);
  Names notes;
  Arrays arrays = interruptibly(options, notes, [&](const Execution& execution) {
    how.execution = execution;
    return loaded.solve({inputs, how});
  });
  return nb::make_tuple(arrays.plan, to_array(std::move(arrays.values)), arrays.backend, notes);
}

// Returns what the arrays of a plan hold: the variables in their order, the attributes, and the time.
nb::tuple describe_plan(const Plan& plan) {
  nb::list variables;
  for (const Variable& variable : plan.layout.variables)
    variables.append(
        nb::make_tuple(variable.name, variable.long_name, variable.units,
                       contains(plan.constants, variable.name) ? "constant" : variable.role, variable.flags,
                       variable.storage == Storage::float64 ? 0 : kernels::size_of(variable.storage)));
  return nb::make_tuple(
      variables, plan.layout.attributes.items,
      nb::make_tuple(plan.sweep.declaration().period, plan.layout.first_time(), plan.layout.periods()));
}

nb::tuple evaluate_function(const Function& function, const Vector& points, bool differentiates,
                            const nb::dict& options) {
  const std::vector<double> numbers(points.data(), points.data() + points.size());
  Names notes;
  std::vector<double> results = interruptibly(options, notes, [&](const Execution& execution) {
    return differentiates ? function.jacobian(numbers, execution) : function(numbers, execution);
  });
  return nb::make_tuple(to_array(std::move(results)), notes);
}

// With no text, it is read from the path.
std::pair<std::string, Names> run_file(const std::string& path, const std::optional<std::string>& text,
                                       const std::string& output, const Names& settings,
                                       const nb::dict& options) {
  const auto flag = [&](const char* name) { return nb::cast<bool>(options[name]); };
  const auto [shard, shards] = nb::cast<std::pair<std::uint64_t, std::uint64_t>>(options["shard"]);
  RunOptions run{{},
                 output,
                 settings,
                 flag("resume"),
                 flag("force"),
                 flag("compress"),
                 shard,
                 shards,
                 nb::cast<std::string>(options["reuse"]),
                 nb::cast<bool>(options["skip_checks"])};
  Names notes;
  const RunReport report = interruptibly(options, notes, [&](const Execution& execution) {
    run.execution = execution;
    return text ? run_sweep_text(*text, path, run) : run_sweep(path, run);
  });
  if (!run.reuse.empty())
    notes.push_back(fmt::format("reused {} of {} scenarios", report.reused, report.solved_now));
  return {report.cube.string(), notes};
}

std::pair<std::string, Names> fit_file(const std::string& path, const std::optional<std::string>& text,
                                       const std::string& output, const Names& settings,
                                       const nb::dict& options) {
  const Fit fit = text ? parse_fit(*text, path, settings) : load_fit(path, settings);
  Names notes = fit.sweep.notes;
  const Path posterior =
      interruptibly(options, notes,
                    [&, resume = nb::cast<bool>(options["resume"]),
                     force = nb::cast<bool>(options["force"])](const Execution& execution) {
                      return run_fit(fit, {execution, output, {}, resume, force}).posterior;
                    });
  const CubeReader cube(posterior);
  for (const std::string& warning : CubeOverview(cube).warnings()) notes.push_back(warning);
  return {posterior.string(), notes};
}

nb::tuple describe_declaration(const Declaration& model) {
  Names regions;
  for (const Region& region : model.regions) regions.push_back(region.name);
  return nb::make_tuple(model.name, parameter_rows(model), output_rows(model.outcomes),
                        output_rows(model.paths), regions, model.file_notes, describe_model(model, false));
}

// Returns each key's name, its form, where it may stand, and what it is for.
std::vector<std::tuple<std::string, std::string, std::string, std::string>> list_keys() {
  const Names forms{"number", "value", "section", "table"};
  const Names places{"anywhere", "mod_file", "sweep", "fit"};
  std::vector<std::tuple<std::string, std::string, std::string, std::string>> rows;
  for (const Key& key : all_keys())
    rows.emplace_back(key.name, forms.at(static_cast<int>(key.form)), places.at(static_cast<int>(key.place)),
                      key.help);
  return rows;
}

// For each range under [grid] or [sample.ranges], its keys as they are written.
std::map<std::string, std::map<std::string, std::string>> read_ranges(const std::string& text,
                                                                      const Names& settings) {
  Entry root = parse_document(text, "the cube's sweep");
  for (const std::string& setting : settings) apply_setting(root, setting);
  const Entry* sample = root.find("sample");
  std::map<std::string, std::map<std::string, std::string>> ranges;
  for (const Entry* section : {root.find("grid"), sample == nullptr ? nullptr : sample->find("ranges")}) {
    for (const Entry& range : section == nullptr ? std::vector<Entry>() : section->children) {
      for (const Entry& entry : range.children)
        ranges[range.key][entry.key] =
            entry.type == Entry::Type::number ? fmt::format("{}", entry.value) : entry.written;
    }
  }
  return ranges;
}

// For each series: the path, times, values, and whether they are people to the path's shares.
nb::list read_observed(const std::string& path) {
  const Fit fit = load_fit(path, {});
  nb::list all;
  for (const ObservedSeries& series : fit.observed.series)
    all.append(nb::make_tuple(series.path->name, fit.observed.times, series.values, series.scales_to_people));
  return all;
}

void bind_loaded_models(nb::module_& module) {
  using nb::literals::operator""_a;
  nb::class_<SweepSource>(module, "Source")
      .def(nb::init<std::string, std::optional<std::string>, Names>(), "name"_a, "text"_a.none(),
           "settings"_a)
      .def("describe",
           [](const SweepSource& source) { return describe_declaration(declare_model_of(source.open())); });
  nb::class_<Plan>(module, "Plan")
      .def_prop_ro("identity", [](const Plan& plan) { return plan.problem.identity; })
      .def("describe", describe_plan);
  nb::class_<Function>(module, "Function").def("evaluate", evaluate_function);
  nb::class_<LoadedSweep>(module, "Loaded")
      .def(nb::init<SweepSource, bool>())
      .def("describe", [](const LoadedSweep& loaded) { return describe_declaration(loaded.declaration()); })
      .def("solve", solve_arrays)
      .def("function",
           [](std::shared_ptr<const LoadedSweep> loaded, Names inputs, Names outputs, const nb::dict& fixed) {
             return Function(std::move(loaded), std::move(inputs), std::move(outputs), to_inputs(fixed));
           });
}

}  // namespace
}  // namespace episweep

NB_MODULE(_core, module) {  // NOLINT(performance-unnecessary-value-param)
  using episweep::CubeOverview;
  using episweep::CubeReader;
  using nanobind::literals::operator""_a;
  const nanobind::exception<episweep::InputError> input_error(module, "InputError", PyExc_ValueError);
  episweep::Names& pythons = episweep::python_programs();
  pythons.insert(pythons.begin(),
                 nanobind::str(nanobind::module_::import_("sys").attr("executable")).c_str());
  module.def("version", episweep::version);
  episweep::bind_loaded_models(module);
  module.def("run", episweep::run_file, "path"_a, "text"_a.none(), "output"_a, "settings"_a, "options"_a);
  module.def("fit", episweep::fit_file, "path"_a, "text"_a.none(), "output"_a, "settings"_a, "options"_a);
  module.def("list_models", episweep::model_titles);
  module.def("sweep_keys", episweep::list_keys);
  module.def("read_observed", episweep::read_observed);
  module.def("read_ranges", episweep::read_ranges);
  module.def("roles", [](const std::string& model) {
    const episweep::Declaration* declared = episweep::find_model(model);
    return declared == nullptr ? episweep::Attributes().items : episweep::roles_of(*declared).items;
  });
  module.def("survey", [](const std::string& path, bool wants_doubts) {
    const CubeReader cube(path);
    const bool is_summary = !cube.layout().summaries.empty();
    return std::tuple(is_summary ? cube.count_draws("draws_pending") : cube.count_pending(), is_summary,
                      wants_doubts ? episweep::doubt_warnings(cube) : episweep::Names{});
  });
  module.def("summary", [](const std::string& path, bool drop_unsolved) {
    const CubeReader cube(path);
    const CubeOverview summary(cube, drop_unsolved);
    return std::pair(summary.text(false), summary.warnings());
  });
  module.def("sensitivity", [](const std::string& path, const episweep::Names& outcomes, bool drop_unsolved) {
    const episweep::Sensitivity result =
        episweep::analyse_sensitivity(CubeReader(path), outcomes, drop_unsolved);
    return std::pair(result.as_json(), result.warnings);
  });
}
