// A checked fit file: a sweep, observed series, and priors.
#pragma once

#include <deque>

#include "fit/observations.hpp"

namespace episweep {

struct Fit {
  // Its table has a column for each prior, with three typical values. Its model has a likelihood for each
  // series.
  Sweep sweep;
  Observations observed;
  std::vector<Distribution> priors;  // the model's parameters', and then those of `noises`
  std::deque<Parameter> noises;      // each series' dispersion or standard deviation, if it has one
  Names default_priors;              // of those, the ones whose prior the file does not give
  std::size_t particles = 3000;
  std::uint64_t seed = 1;

  std::size_t model_parameters() const { return priors.size() - noises.size(); }
  const Parameter& parameter(std::size_t prior) const { return *sweep.design.table[prior].parameter; }
  // The series' dispersion or standard deviation at a point of the unit cube. It is 0 for Poisson errors.
  double noise_at(const ObservedSeries& series, const std::vector<double>& point) const;
  const kernels::SeriesTerms& terms(std::size_t series) const {
    return sweep.study->formulas.likelihoods[series].terms;
  }
};

// A sweep file gives a fit that has only its sweep.
Fit load_sweep_or_fit(const Path& path, const Names& settings);
Fit load_fit(const Path& path, const Names& settings);
// `path` names it in messages, and places the files that it mentions.
Fit parse_fit(std::string text, const Path& path, const Names& settings);

}  // namespace episweep
