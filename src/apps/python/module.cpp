// episweep._core: the C++ library in plain Python types. python/episweep makes them NumPy and xarray.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/variant.h>
#include <nanobind/stl/vector.h>

#include "analysis/sensitivity.hpp"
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
        show_progress(progress.done, progress.total, progress.activity);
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

nb::tuple solve_arrays(const std::string& model,
                       const std::map<std::string, std::tuple<Vector, Names, bool>>& arrays, bool single,
                       const Names& paths, const std::string& regions,
                       const std::map<std::string, std::vector<std::vector<double>>>& exogenous,
                       const std::pair<Names, Names>& derivatives, const nb::dict& options) {
  std::map<std::string, Input> inputs;
  for (const auto& [name, given] : arrays) {
    const auto& [numbers, labels, is_fixed] = given;
    inputs.emplace(name, Input(labels, {numbers.data(), numbers.data() + numbers.size()}))
        .first->second.is_fixed = is_fixed;
  }
  const auto tolerance = nb::cast<std::optional<double>>(options["tolerance"]);
  const auto settings = nb::cast<Names>(options["settings"]);
  Names notes;
  Results results = interruptibly(options, notes, [&](const Execution& execution) {
    return solve(model, inputs,
                 {execution, single, paths, regions, exogenous, derivatives.first, derivatives.second,
                  tolerance, settings});
  });
  nb::dict quantities;
  for (const std::string& name : results.order) {
    Quantity& quantity = results.quantities.at(name);
    quantities[name.c_str()] = nb::make_tuple(to_array(std::move(quantity.values)), quantity.long_name,
                                              quantity.units, quantity.role, quantity.flags);
  }
  return nb::make_tuple(quantities, results.attributes,
                        nb::make_tuple(results.period_name, results.first_period, results.periods), notes);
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
  for (const std::string& warning : CubeSummary(cube).warnings()) notes.push_back(warning);
  return {posterior.string(), notes};
}

nb::tuple describe(const std::string& name, const Names& settings) {
  const Declaration model = declare_named_model(name, settings);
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
      for (const Entry& own : range.children)
        ranges[range.key][own.key] =
            own.type == Entry::Type::number ? fmt::format("{}", own.value) : own.written;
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

}  // namespace
}  // namespace episweep

NB_MODULE(_core, module) {  // NOLINT(performance-unnecessary-value-param)
  using episweep::CubeReader;
  using episweep::CubeSummary;
  using nanobind::literals::operator""_a;
  const nanobind::exception<episweep::InputError> input_error(module, "InputError", PyExc_ValueError);
  episweep::Names& pythons = episweep::python_programs();
  pythons.insert(pythons.begin(),
                 nanobind::str(nanobind::module_::import_("sys").attr("executable")).c_str());
  module.def("version", episweep::version);
  module.def("solve", episweep::solve_arrays);
  module.def("run", episweep::run_file, "path"_a, "text"_a.none(), "output"_a, "settings"_a, "options"_a);
  module.def("fit", episweep::fit_file, "path"_a, "text"_a.none(), "output"_a, "settings"_a, "options"_a);
  module.def("list_models", episweep::model_titles);
  module.def("describe_model", episweep::describe);
  module.def("keys", episweep::list_keys);
  module.def("read_observed", episweep::read_observed);
  module.def("read_ranges", episweep::read_ranges);
  module.def("roles", [](const std::string& model) {
    const episweep::Declaration* declared = episweep::find_model(model);
    return declared == nullptr ? episweep::Attributes().items : episweep::roles_of(*declared).items;
  });
  module.def("count_pending", [](const std::string& path) {
    const CubeReader cube(path);
    return cube.layout().summaries.empty() ? cube.count_pending() : cube.count_draws("draws_pending");
  });
  module.def("doubts", [](const std::string& path) { return episweep::doubt_warnings(CubeReader(path)); });
  module.def("summary", [](const std::string& path, bool drop_unsolved) {
    const CubeReader cube(path);
    const CubeSummary summary(cube, drop_unsolved);
    return std::pair(summary.text(false), summary.warnings());
  });
  module.def("sensitivity", [](const std::string& path, const episweep::Names& outcomes, bool drop_unsolved) {
    const episweep::Sensitivity result =
        episweep::analyse_sensitivity(CubeReader(path), outcomes, drop_unsolved);
    return std::pair(result.as_json(), result.warnings);
  });
}
