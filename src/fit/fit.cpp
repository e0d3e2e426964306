#include "fit/fit.hpp"

#include <fmt/format.h>

#include <cmath>

#include "cube/writer.hpp"
#include "fit/likelihood.hpp"
#include "run/sweep_layout.hpp"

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
  Names given;
  Names series;
  for (std::size_t i = 0; i < fit.sweep.design.table.size(); ++i) {
    fitted.push_back(fit.sweep.design.table[i].parameter->name);
    attributes.set("best_" + fitted.back(), fit.priors[i].quantile(result.best[i]));
  }
  for (const Design::Fixed& setting : fit.sweep.design.fixed) given.push_back(setting.parameter->name);
  for (std::size_t i = 0; i < fit.observed.series.size(); ++i) {
    series.push_back(fit.observed.series[i].path->name);
    attributes.set("best_sigma_" + series.back(), noise_level(fit, result.best, i));
    attributes.set("best_rms_" + series.back(), residuals[i]);
  }
  attributes.set("fitted_parameters", join(fitted, " "));
  attributes.set("given_parameters", join(given, " "));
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

Axis axis_of(std::string name, std::string long_name, std::string units, const std::vector<double>& values) {
  return {std::move(name),
          std::move(long_name),
          std::move(units),
          values.size(),
          false,
          [&values](std::uint64_t i) { return values[i]; }};
}

// A sweep's cube over the particles, with each one's noise levels and likelihood, and the data.
void write_posterior(Fit& fit, Engine& engine, const SmcResult& result, const Attributes& attributes,
                     const OutputFile& output) {
  load_particles(fit, result.particles);
  Layout layout = lay_out(fit.sweep, engine.backend());
  layout.axes = {index_axis("sample", fit.particles)};
  for (const auto& [name, value] : attributes.items) layout.attributes.set(name, value);
  layout.other_axes.push_back(
      axis_of("observation", "time of the observation", fit.sweep.declaration().period, fit.observed.times));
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

  CubeWriter::create_draft(output, layout);
  CubeWriter cube(output.draft(), output.name(), layout);
  engine.run(fit.sweep, {fit.particles, {}, [&](const Batch& batch) { cube.store(batch); }, {}});
  for (std::size_t i = 0; i < extras.size(); ++i)
    cube.write(solver_variables + i, 0, fit.particles, {extras[i].data(), 1});
  cube.checkpoint();
  output.publish();
}

}  // namespace

bool run_fit(Fit& fit, Engine& engine, const OutputFile& output,
             const std::function<bool(const SmcProgress&)>& on_progress) {
  std::optional<SmcResult> result;
  std::vector<double> residuals;
  std::uint64_t solves = 0;
  {
    Likelihood likelihood(fit, engine);
    result = sample_posterior({fit.priors.size(), fit.particles, fit.seed,
                               [&](const Points& points) { return likelihood.logs(points); }, on_progress});
    if (!result) return false;
    residuals = likelihood.rms_residuals({result->best})[0];
    solves = likelihood.solves();
  }
  Attributes attributes = describe_fit(fit, *result, residuals);
  attributes.set("fit_solves", static_cast<std::int64_t>(solves));
  write_posterior(fit, engine, *result, attributes, output);
  return true;
}

}  // namespace episweep
