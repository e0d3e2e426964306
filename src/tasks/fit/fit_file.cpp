#include "fit/fit_file.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "support/error.hpp"
#include "sweep/sections.hpp"

namespace episweep {
namespace {

// Every order of magnitude that could matter is as likely as the others.
Distribution default_noise_prior(const ObservedSeries& series) {
  if (series.errors == Errors::negative_binomial) return {.log_scale = true, .low = 1e-6, .high = 100};
  double largest = 0;
  for (const Observation& observation : series.fitted)
    largest = std::max(largest, std::fabs(observation.value));
  if (largest == 0) largest = 1;
  return {.log_scale = true, .low = 1e-5 * largest, .high = largest};
}

void add_prior(Fit& fit, Sweep& sweep, const Parameter& parameter, const Distribution& prior,
               const std::string& where) {
  fit.priors.push_back(prior);
  sweep.add_column(parameter, {prior.quantile(0.1), prior.quantile(0.5), prior.quantile(0.9)}, where);
}

// For a prior whose name is no parameter of the model.
void refuse_stray_noise(const Observations& observed, const Entry& entry, const Names& noise_names) {
  for (const ObservedSeries& series : observed.series) {
    if (entry.key == "sigma_" + series.path->name)
      refuse(
          entry.where,
          R"({} is the standard deviation of Gaussian errors, and {} is fitted as counts of events. Remove )"
          R"(this line; or, for Gaussian errors on the running total, add errors = "gaussian" to [data])",
          entry.key, series.path->name);
  }
  if (entry.key.starts_with("sigma") || entry.key.starts_with("dispersion"))
    refuse(entry.where, "{} is the noise level of no series. {}", quote(entry.key),
           noise_names.empty() ? "Poisson errors have none" : suggest(entry.key, noise_names));
}

void read_priors(Fit& fit, Sweep& sweep, const Entry& section) {
  Names noise_names;
  for (const ObservedSeries& series : fit.observed.series) {
    if (series.errors == Errors::poisson) continue;
    noise_names.push_back(series.noise_name());
    if (sweep.declaration().find_parameter(series.noise_name()) != nullptr)
      refuse(series.where, "{} names both a parameter and a series' noise level. Rename the parameter",
             quote(series.noise_name()));
  }
  for (const Entry& entry : section.table()) {
    if (contains(noise_names, entry.key)) continue;
    if (sweep.declaration().find_parameter(entry.key) == nullptr)
      refuse_stray_noise(fit.observed, entry, noise_names);
    const Parameter& parameter = parameter_of(sweep, entry);
    if (parameter.name == sweep.declaration().periods_from)
      refuse(entry.where, "{} cannot be fitted. Give it under [parameters]", parameter.name);
    add_prior(fit, sweep, parameter, read_distribution(parameter, entry), entry.where);
  }
  if (fit.priors.empty())
    refuse(section.where,
           "[priors] names no parameter to fit. Add one, such as transmission = {{ from = 0, to = 1 }}");
}

// Returns the column of the series' dispersion or standard deviation.
int add_noise(Fit& fit, Sweep& sweep, const ObservedSeries& series, const Entry& priors) {
  const bool is_gaussian = series.errors == Errors::gaussian;
  const std::string units = series.scales_to_people ? "people" : series.path->unit;
  const Parameter& noise = fit.noises.emplace_back(
      Parameter{sweep.reserve_column(), series.noise_name(), is_gaussian ? units : "1", not_a_number,
                is_gaussian ? Range::above(0) : Range::at_least(0),
                (is_gaussian ? "noise level of " : "dispersion of the counts of ") + series.path->help});
  const Entry* entry = priors.find(noise.name);
  if (entry == nullptr) fit.default_priors.push_back(noise.name);
  add_prior(fit, sweep, noise,
            entry == nullptr ? default_noise_prior(series) : read_distribution(noise, *entry), series.where);
  return noise.column;
}

void add_likelihood(Fit& fit, Sweep& sweep, const ObservedSeries& series, const Entry& priors) {
  kernels::SeriesTerms terms{series.errors, series.path->index, sweep.reserve_column()};
  if (series.errors != Errors::poisson) terms.noise_column = add_noise(fit, sweep, series, priors);
  if (series.scales_to_people && std::isnan(fit.observed.population)) {
    terms.population_column = sweep.declaration().parameter("population").column;
  } else if (series.scales_to_people) {
    terms.scale = fit.observed.population;
  }
  for (const Observation& observation : series.fitted)
    terms.constant -=
        series.errors == Errors::gaussian
            ? 0.5 * std::log(2 * std::numbers::pi)
            : std::lgamma(observation.value + 1);  // NOLINT(concurrency-mt-unsafe): its sign is not read
  sweep.likelihoods.push_back({terms, series.fitted});
}

// A model that does not look ahead runs as far as the data go, unless the file says how far.
void reach_end_of_data(Sweep& sweep, const Observations& observed, const std::string& where) {
  const Declaration& declared = sweep.declaration();
  const Parameter& horizon = declared.horizon();
  if (!declared.looks_ahead && !sweep.sets(horizon) &&
      sweep.tables.values_of(sweep.ranges, horizon.column).low < observed.periods_needed)
    sweep.fix(horizon, observed.periods_needed, where);
}

Fit read_fit(OpenSweep open) {
  open = begin_sweep(std::move(open), Key::Place::fit);
  const Entry& root = open.root;
  if (!open.sweep.decisions.parameters.empty() || !open.sweep.formulas.caps.empty() ||
      !open.sweep.decisions.across.empty())
    refuse(root.find("optimise")->where, "in a fit, [optimise] can have only controls and an objective");
  Fit fit;
  const Entry& data = root.require("data", "a [data] section with file and series");
  fit.observed = read_observations(open.sweep, data);
  const Entry& priors = root.require("priors", "a [priors] section with a range for each fitted parameter");
  read_priors(fit, open.sweep, priors);
  for (const ObservedSeries& series : fit.observed.series) add_likelihood(fit, open.sweep, series, priors);
  reach_end_of_data(open.sweep, fit.observed, data.where);
  if (const Entry* sampler = root.find("sampler")) {
    sampler->allow_only(keys_in("sampler"));
    if (const Entry* particles = sampler->find("particles")) fit.particles = particles->whole(10, 1'000'000);
    if (const Entry* seed = sampler->find("seed")) fit.seed = seed->whole(0, std::uint64_t{1} << 53U);
  }
  fit.sweep = open.finish();
  const Declaration& declared = fit.sweep.declaration();
  if (const int horizon = declared.horizon().column; fit.sweep.ranges.varies(horizon))
    refuse(fit.sweep.ranges.at(horizon).where,
           "{} cannot follow from what is fitted. Give it under [parameters]", declared.periods_from);
  const int periods = fit.sweep.study->plan(fit.sweep.ranges, false).longest_periods;
  if (fit.observed.periods_needed > periods) {
    refuse(
        data.where,
        "the data run past the model's {} {}s. Set {} = {} under [parameters], or an earlier end in [data]",
        periods, declared.unit_of_time(), declared.periods_from, fit.observed.periods_needed);
  }
  return fit;
}

}  // namespace

double Fit::noise_at(const ObservedSeries& series, const std::vector<double>& point) const {
  const auto noise = std::ranges::find(noises, series.noise_name(), &Parameter::name);
  if (noise == noises.end()) return 0;
  const std::size_t prior = model_parameters() + (noise - noises.begin());
  return priors[prior].quantile(point[prior]);
}

Fit load_fit(const Path& path, const Names& settings) {
  return parse_fit(read_document_text(path), path, settings);
}

Fit parse_fit(std::string text, const Path& path, const Names& settings) {
  return read_fit(open_sweep(std::move(text), path, settings));
}

Fit load_sweep_or_fit(const Path& path, const Names& settings) {
  OpenSweep open = open_sweep(read_document_text(path), path, settings);
  if (open.root.find("priors") != nullptr) return read_fit(std::move(open));
  return {read_and_compile(std::move(open))};
}

}  // namespace episweep
