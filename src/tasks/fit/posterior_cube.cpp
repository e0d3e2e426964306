#include "fit/posterior_cube.hpp"

#include <algorithm>
#include <cmath>

#include "cube/writer.hpp"
#include "fit/diagnostics.hpp"
#include "run/sweep_layout.hpp"

namespace episweep {
namespace {

double rms_residual(const ObservedSeries& series, const std::vector<double>& expected) {
  double squares = 0;
  for (std::size_t i = 0; i < expected.size(); ++i)
    squares += std::pow(series.fitted[i].value - expected[i], 2);
  return std::sqrt(squares / static_cast<double>(expected.size()));
}

void describe_result(const Fit& fit, const SmcResult& result, const Points& expected, Layout& layout) {
  Names fitted;
  for (std::size_t i = 0; i < fit.priors.size(); ++i) {
    if (i < fit.model_parameters()) fitted.push_back(fit.parameter(i).name);
    attribute::best.set(layout.attributes, fit.parameter(i).name, fit.priors[i].quantile(result.best[i]));
  }
  Names paths;
  Names errors;
  for (const ObservedSeries& series : fit.observed.series) {
    attribute::best_rms.set(layout.attributes, series.path->name,
                            rms_residual(series, expected[paths.size()]));
    paths.push_back(series.path->name);
    errors.push_back(error_names()[static_cast<std::size_t>(series.errors)]);
  }
  layout.set(attribute::fitted_parameters, fitted);
  layout.set(attribute::fitted_series, paths);
  layout.set(attribute::fitted_errors, errors);
  layout.set(attribute::log_evidence, result.log_evidence);
  layout.set(attribute::fit_seed, fit.seed);
  layout.set(attribute::fit_stages, result.stages);
  layout.set(attribute::fit_solves, result.evaluations);
  if (!fit.observed.start.empty()) layout.set(attribute::data_start, fit.observed.start);
  if (!std::isnan(fit.observed.population)) layout.set(attribute::data_population, fit.observed.population);
  const Diagnosis diagnosis = diagnose(fit, result, expected);
  Names remarks = fit.observed.remarks;
  remarks.insert(remarks.end(), diagnosis.remarks.begin(), diagnosis.remarks.end());
  layout.set(attribute::fit_remarks, join(remarks, "\n"));
  if (!diagnosis.warnings.empty()) layout.set(attribute::fit_warnings, diagnosis.warnings);
}

Axis axis_of(std::string name, std::string long_name, std::string units, const std::vector<double>& values) {
  return {std::move(name),
          std::move(long_name),
          std::move(units),
          values.size(),
          false,
          [values](std::uint64_t i) { return values[i]; }};
}

// The counts as they were fitted, each with the interval that it covers.
void add_counts(const ObservedSeries& series, const Declaration& model, const std::string& units,
                Layout& layout) {
  std::vector<double> starts;
  std::vector<double> ends;
  std::vector<double> events;
  for (const Observation& count : series.fitted) {
    starts.push_back(model.first_time + count.from);
    ends.push_back(model.first_time + count.to);
    events.push_back(count.value);
  }
  const std::string& name = series.path->name;
  const std::string dimension = "count_end_" + name;
  layout.other_axes.push_back(axis_of(dimension, "end of the count's interval", model.unit_of_time(), ends));
  layout.annotations.push_back(
      {axis_of("count_start_" + name, "start of the count's interval", model.unit_of_time(), starts),
       dimension, "observed"});
  layout.annotations.push_back(
      {axis_of("count_" + name, "count of " + series.path->help, units, events), dimension, "observed"});
  attribute::count_interval.set(layout.attributes, name, series.usual_interval);
}

// The root mean square of the counts' standard deviations, which is a noise level in people as a Gaussian one
// is.
double noise_level(const ObservedSeries& series, double dispersion) {
  double variances = 0;
  for (const Observation& count : series.fitted)
    variances += count.value + dispersion * count.value * count.value / count.length;
  return std::sqrt(variances / static_cast<double>(series.fitted.size()));
}

// Adds a variable for each series that has a dispersion, and returns their values.
Points add_noise_levels(const Fit& fit, const SmcResult& result, Layout& layout) {
  Points levels;
  for (const ObservedSeries& series : fit.observed.series) {
    const std::string name = "sigma_" + series.path->name;
    if (series.errors != Errors::negative_binomial || fit.sweep.declaration().find_parameter(name) != nullptr)
      continue;
    const auto level_at = [&](const std::vector<double>& point) {
      return noise_level(series, fit.noise_at(series, point));
    };
    std::ranges::transform(result.particles, std::back_inserter(levels.emplace_back()), level_at);
    attribute::best.set(layout.attributes, name, level_at(result.best));
    layout.variables.push_back({name, "noise level of " + series.path->help, "people", "noise"});
  }
  return levels;
}

Layout lay_out_posterior(const Fit& fit, const Setup& setup) {
  const Declaration& model = fit.sweep.declaration();
  Layout layout = lay_out(fit.sweep, setup);
  layout.axes = {index_axis("sample", fit.particles)};
  layout.other_axes.push_back(
      axis_of("observation", "time of the observation", model.unit_of_time(), fit.observed.times));
  for (const ObservedSeries& series : fit.observed.series) {
    const std::string units = series.scales_to_people ? "people" : series.path->unit;
    layout.annotations.push_back(
        {axis_of("observed_" + series.path->name, "observed " + series.path->help, units, series.values),
         "observation", "observed"});
    if (series.fits_changes) add_counts(series, model, units, layout);
  }
  return layout;
}

}  // namespace

double posterior_bytes(const Fit& fit, const Setup& setup) { return lay_out_posterior(fit, setup).bytes(); }

void write_posterior(const Fit& fit, const Setup& setup, Engine& engine, const SmcResult& result,
                     const Points& expected, const OutputFile& output) {
  Layout layout = lay_out_posterior(fit, setup);
  const Problem problem = setup.problem(bind_variables(layout, setup.study()));
  layout.set(attribute::backend, engine.backend());
  describe_result(fit, result, expected, layout);
  for (const Parameter& noise : fit.noises)
    layout.variables.push_back({.name = noise.name,
                                .long_name = noise.help,
                                .units = noise.unit,
                                .role = "noise",
                                .source = noise.column});
  // The host has the values of the last variables, and the engine fills the others.
  const std::size_t first_of_host = layout.variables.size();
  Points from_host = add_noise_levels(fit, result, layout);
  from_host.push_back(result.log_likelihoods);
  layout.variables.push_back({"log_likelihood", "log-likelihood of the data", "1", "diagnostic"});

  CubeWriter cube = CubeWriter::create(output, layout);
  cube.fill_with_blanks();
  engine.run(problem, design_for(fit, result.particles),
             {fit.particles, {}, [&](const Batch& batch) { cube.store(batch); }});
  for (std::size_t i = 0; i < from_host.size(); ++i)
    cube.write(layout.variables[first_of_host + i], 0, std::as_bytes(std::span(from_host[i])));
  cube.checkpoint();
  output.publish();
}

}  // namespace episweep
