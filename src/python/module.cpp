// episweep._core: the C++ library in plain Python types. python/episweep makes them NumPy and xarray.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/variant.h>
#include <nanobind/stl/vector.h>

#include "analysis/sensitivity.hpp"
#include "catalogue/registry.hpp"
#include "episweep/episweep.hpp"
#include "fit/fit_file.hpp"
#include "run/sweep_layout.hpp"
#include "summary/show.hpp"

namespace episweep {
namespace {

namespace nb = nanobind;

using Numbers = nb::ndarray<const double, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

template <class T>
nb::object to_array(std::vector<T>&& values) {
  auto* owned = new std::vector<T>(std::move(values));
  const nb::capsule owner(owned, [](void* vector) noexcept { delete static_cast<std::vector<T>*>(vector); });
  return nb::cast(nb::ndarray<nb::numpy, T>(owned->data(), {owned->size()}, owner));
}

// Runs `work(execution)` without the GIL, taking it back briefly to see whether Ctrl-C was pressed.
template <class Work>
auto interruptibly(const nb::dict& options, Names& notes, Work work) {
  Execution execution{nb::cast<std::string>(options["backend"]), nb::cast<int>(options["threads"]),
                      nb::cast<std::vector<int>>(options["devices"])};
  bool interrupted = false;
  execution.on_note = [&](const std::string& text) { notes.push_back(text); };
  execution.on_progress = [&](const Progress& /*progress*/) {
    const nb::gil_scoped_acquire gil;
    interrupted = interrupted || PyErr_CheckSignals() != 0;
    return !interrupted;
  };
  auto result = [&] {
    const nb::gil_scoped_release released;
    return work(execution);
  }();
  if (interrupted) throw nb::python_error();
  return result;
}

nb::tuple solve_arrays(const std::string& model,
                       const std::map<std::string, std::tuple<Numbers, Names, bool>>& arrays, bool single,
                       const Names& paths, const std::string& regions, const nb::dict& options) {
  std::map<std::string, Input> inputs;
  for (const auto& [name, given] : arrays) {
    const auto& [numbers, labels, is_fixed] = given;
    inputs.emplace(name, Input(labels, {numbers.data(), numbers.data() + numbers.size()}))
        .first->second.is_fixed = is_fixed;
  }
  Names notes;
  Results results = interruptibly(options, notes, [&](const Execution& execution) {
    return solve(model, inputs, {execution, single, paths, regions});
  });
  nb::dict quantities;
  for (const std::string& name : results.order) {
    Quantity& quantity = results.quantities.at(name);
    quantities[name.c_str()] = nb::make_tuple(to_array(std::move(quantity.values)), quantity.long_name,
                                              quantity.units, quantity.role, quantity.flags);
  }
  return nb::make_tuple(quantities, results.attributes, results.period_name, results.periods, notes);
}

std::pair<std::string, Names> run_file(const std::string& sweep, const std::string& output,
                                       const Names& settings, bool resume, bool force, bool compress,
                                       std::pair<std::uint64_t, std::uint64_t> shard,
                                       const nb::dict& options) {
  Names notes;
  const RunReport report = interruptibly(options, notes, [&](const Execution& execution) {
    return run_sweep(sweep,
                     {execution, output, settings, resume, force, compress, shard.first, shard.second});
  });
  return {report.cube.string(), notes};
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
  const nanobind::exception<episweep::InputError> input_error(module, "InputError", PyExc_ValueError);
  module.def("version", episweep::version);
  module.def("solve", episweep::solve_arrays);
  module.def("run", episweep::run_file);
  module.def("read_observed", episweep::read_observed);
  module.def("roles", [](const std::string& model) {
    const episweep::Declaration* declared = episweep::find_model(model);
    return declared == nullptr ? episweep::Attributes().items : episweep::roles_of(*declared).items;
  });
  module.def("count_pending", [](const std::string& path) { return CubeReader(path).count_pending(); });
  module.def("summary", [](const std::string& path) {
    const CubeReader cube(path);
    const CubeSummary summary(cube);
    return std::pair(summary.text(false), summary.warnings());
  });
  module.def("sensitivity", [](const std::string& path, const episweep::Names& outcomes, bool drop_unsolved) {
    const episweep::Sensitivity result =
        episweep::analyse_sensitivity(CubeReader(path), outcomes, drop_unsolved);
    return std::pair(result.as_json(), result.warnings);
  });
}
