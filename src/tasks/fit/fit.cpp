#include "fit/fit.hpp"

#include <fmt/format.h>

#include <cmath>

#include "cube/writer.hpp"
#include "engine/start.hpp"
#include "fit/likelihood.hpp"
#include "run/sweep_layout.hpp"
#include "support/random.hpp"

namespace episweep {
namespace {

Names sampler_warnings(const Fit& fit, const SmcResult& result) {
  Names warnings;
  const auto particles = static_cast<double>(fit.particles);
  const double fewest = std::min(static_cast<double>(result.fewest_distinct), result.least_effective);
  if (fewest < std::max(20.0, 0.01 * particles) ||
      static_cast<double>(result.fewest_distinct) < 0.3 * particles || !result.mixed) {
    warnings.push_back(
        fmt::format("the particles collapsed ({:.0f} of {} were effective at one stage{}), so the intervals "
                    "and evidence are unreliable; use more particles or narrower priors",
                    fewest, fit.particles, result.mixed ? "" : ", and they barely moved in the last"));
  }
  return warnings;
}

Attributes describe_fit(const Fit& fit, const SmcResult& result, const std::vector<double>& residuals) {
  Attributes attributes;
  Names fitted;
  Names series;
  for (std::size_t i = 0; i < fit.sweep.design.table.size(); ++i) {
    fitted.push_back(fit.sweep.design.table[i].parameter->name);
    attributes.set("best_" + fitted.back(), fit.priors[i].quantile(result.best[i]));
  }
  for (std::size_t i = 0; i < fit.observed.series.size(); ++i) {
    series.push_back(fit.observed.series[i].path->name);
    attributes.set("best_sigma_" + series.back(), noise_level(fit, result.best, i));
    attributes.set("best_rms_" + series.back(), residuals[i]);
  }
  attributes.set("fitted_parameters", join(fitted, " "));
  attributes.set("fitted_series", join(series, " "));
  attributes.set("log_evidence", result.log_evidence);
  attributes.set("fit_seed", static_cast<std::int64_t>(fit.seed));
  attributes.set("fit_stages", std::int64_t{result.stages});
  if (!fit.observed.start.empty()) attributes.set("data_start", fit.observed.start);
  if (!std::isnan(fit.observed.population)) attributes.set("data_population", fit.observed.population);
  if (const Names warnings = sampler_warnings(fit, result); !warnings.empty())
    attributes.set("fit_warnings", join(warnings, "\n"));
  return attributes;
}

// For choosing and checking the back end: one move's worth, drawn from the priors.
Points draw_from_priors(const Fit& fit) {
  RandomStream random(fit.seed);
  Points points(fit.particles, std::vector<double>(fit.priors.size()));
  for (std::vector<double>& point : points) {
    for (double& unit : point) unit = random.uniform();
  }
  return points;
}

Axis axis_of(std::string name, std::string long_name, std::string units, const std::vector<double>& values) {
  return {std::move(name),
          std::move(long_name),
          std::move(units),
          values.size(),
          false,
          [&values](std::uint64_t i) { return values[i]; }};
}

// A sweep's cube over the particles, with each one's noise levels and likelihood, and the data.
void write_posterior(const Fit& fit, const Setup& setup, Engine& engine, const SmcResult& result,
                     const Attributes& attributes, const OutputFile& output) {
  Layout layout = lay_out(fit.sweep, setup);
  const Problem problem = setup.problem(bind_variables(layout, setup.model()));
  layout.attributes.set("backend", engine.backend());
  layout.axes = {index_axis("sample", fit.particles)};
  for (const auto& [name, value] : attributes.items) layout.attributes.set(name, value);
  layout.other_axes.push_back(axis_of("observation", "time of the observation",
                                      fit.sweep.declaration().unit_of_time(), fit.observed.times));
  const std::size_t solver_variables = layout.variables.size();
  Points extras;
  for (const ObservedSeries& series : fit.observed.series) {
    const std::string units = series.scales_to_people ? "people" : series.path->unit;
    layout.annotations.push_back(
        {axis_of("observed_" + series.path->name, "observed " + series.path->help, units, series.values),
         "observation", "observed"});
    layout.variables.push_back(
        {"sigma_" + series.path->name, "noise level of " + series.path->help, units, "noise"});
    const std::size_t index = extras.size();
    extras.emplace_back();
    for (const std::vector<double>& point : result.particles)
      extras.back().push_back(noise_level(fit, point, index));
  }
  layout.variables.push_back({"log_likelihood", "log-likelihood of the data", "1", "diagnostic"});
  extras.push_back(result.log_likelihoods);

  CubeWriter cube = CubeWriter::create(output, layout);
  cube.fill_with_blanks();
  engine.run(problem, design_for(fit, result.particles),
             {fit.particles, {}, [&](const Batch& batch) { cube.store(batch); }});
  for (std::size_t i = 0; i < extras.size(); ++i)
    cube.write(layout.variables[solver_variables + i], 0, std::as_bytes(std::span(extras[i])));
  cube.checkpoint();
  output.publish();
}

}  // namespace

FitReport run_fit(const Fit& fit, const Execution& execution, const OutputFile& output,
                  const std::function<bool(const SmcProgress&)>& on_progress, Cluster* cluster) {
  constexpr double usual_moves = 100;
  const Setup setup = set_up(fit.sweep);
  Likelihood likelihood(fit, setup);
  const Design from_priors = design_for(fit, draw_from_priors(fit));
  Engine engine = start_engine(execution,
                               {likelihood.setup(), from_priors, likelihood.problem(),
                                usual_moves * static_cast<double>(fit.particles)},
                               cluster);
  const std::optional<SmcResult> result =
      sample_posterior({fit.priors.size(), fit.particles, fit.seed,
                        [&](const Points& points) { return likelihood.logs(engine, points); }, on_progress});
  if (result) {
    Attributes attributes = describe_fit(fit, *result, likelihood.rms_residuals(engine, {result->best})[0]);
    attributes.set("fit_solves", static_cast<std::int64_t>(likelihood.solves()));
    write_posterior(fit, setup, engine, *result, attributes, output);
  }
  return {result.has_value(), engine.backend(), engine.hardware()};
}

}  // namespace episweep
