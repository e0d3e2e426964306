#include "fit/fit_file.hpp"

#include <cmath>

#include "support/error.hpp"
#include "sweep/sections.hpp"

namespace episweep {
namespace {

// Every order of magnitude that could matter is as likely as the others.
Distribution default_noise_prior(const ObservedSeries& series) {
  double largest = 0;
  for (const double value : series.values) largest = std::fmax(largest, std::fabs(value));
  if (largest == 0) largest = 1;
  return {.log_scale = true, .low = 1e-5 * largest, .high = largest};
}

void read_priors(Fit& fit, Sweep& sweep, const Entry& section) {
  Names noise_names;
  for (const ObservedSeries& series : fit.observed.series)
    noise_names.push_back("sigma_" + series.path->name);
  for (const Entry& entry : section.table()) {
    const bool is_parameter = sweep.declaration().find_parameter(entry.key) != nullptr;
    if (is_parameter && contains(noise_names, entry.key))
      refuse(entry.where, "{} names both a parameter and a series' noise level. Rename the parameter",
             quote(entry.key));
    if (contains(noise_names, entry.key)) continue;
    if (!is_parameter && entry.key.starts_with("sigma"))
      refuse(entry.where, "{} is the noise level of no series. {}", quote(entry.key),
             suggest(entry.key, noise_names));
    const Parameter& parameter = parameter_of(sweep, entry);
    if (parameter.name == sweep.declaration().periods_from)
      refuse(entry.where, "{} cannot be fitted. Give it under [parameters]", parameter.name);
    const Distribution& prior = fit.priors.emplace_back(read_distribution(parameter, entry));
    sweep.add_column(parameter, {prior.quantile(0.1), prior.quantile(0.5), prior.quantile(0.9)}, entry.where);
  }
  if (fit.priors.empty())
    refuse(section.where,
           "[priors] names no parameter to fit. Add one, such as transmission = {{ from = 0, to = 1 }}");
  for (std::size_t i = 0; i < noise_names.size(); ++i) {
    const Entry* entry = section.find(noise_names[i]);
    const Parameter noise{0, noise_names[i], "", not_a_number, Range::above(0), ""};
    fit.priors.push_back(entry == nullptr ? default_noise_prior(fit.observed.series[i])
                                          : read_distribution(noise, *entry));
  }
}

}  // namespace

Fit load_fit(const Path& path, const Names& settings) {
  return parse_fit(read_document_text(path), path, settings);
}

Fit parse_fit(std::string text, const Path& path, const Names& settings) {
  OpenSweep open = begin_sweep(open_sweep(std::move(text), path, settings), fit_sections());
  const Entry& root = open.root;
  if (!open.sweep.decisions.parameters.empty() || !open.formulas.caps.empty() ||
      !open.sweep.decisions.across.empty())
    refuse(root.find("optimise")->where, "in a fit, [optimise] can have only controls and an objective");
  Fit fit;
  const Entry& data = root.require("data", "a [data] section with file and series");
  fit.observed = read_observations(open.sweep, data);
  read_priors(fit, open.sweep,
              root.require("priors", "a [priors] section with a range for each fitted parameter"));
  if (const Entry* sampler = root.find("sampler")) {
    sampler->allow_only({"particles", "seed"});
    if (const Entry* particles = sampler->find("particles")) fit.particles = particles->whole(10, 1'000'000);
    if (const Entry* seed = sampler->find("seed")) fit.seed = seed->whole(0, std::uint64_t{1} << 53U);
  }
  fit.sweep = open.finish();
  const Declaration& declared = fit.sweep.declaration();
  if (const int horizon = declared.parameter(declared.periods_from).column; fit.sweep.ranges.varies(horizon))
    refuse(fit.sweep.ranges.at(horizon).where,
           "{} cannot follow from what is fitted. Give it under [parameters]", declared.periods_from);
  const int periods = fit.sweep.model->plan(fit.sweep.ranges, false).longest_periods;
  if (fit.observed.periods_needed > periods) {
    refuse(
        data.where,
        "the data run past the model's {} {}s. Set {} = {} under [parameters], or an earlier end in [data]",
        periods, declared.unit_of_time(), declared.periods_from, fit.observed.periods_needed);
  }
  return fit;
}

}  // namespace episweep
