// [data]: the observed series, and how each is compared with the model.
#pragma once

#include "sweep/document.hpp"
#include "sweep/sweep.hpp"

namespace episweep {

using kernels::Errors;
using kernels::common::Observation;

// As a fit file writes them, in the order of `Errors`.
inline const Names& error_names() {
  static const Names names{"negative-binomial", "poisson", "gaussian"};
  return names;
}

struct ObservedSeries {
  const Output* path;
  std::string where;
  // One for each time, with NaN for a gap. New counts are added up, so that they can be drawn over the path.
  std::vector<double> values = {};
  // Whether head counts are fitted to a path of shares, and so the path is multiplied by the population.
  bool scales_to_people = false;
  Errors errors = Errors::gaussian;
  std::vector<Observation> fitted = {};
  bool fits_changes = false;  // of the path, and not its values
  double usual_interval = 1;  // of those changes, in the model's periods
  std::string reading = {};   // such as "a running total"
  Names remarks = {};

  // The name of its dispersion or its standard deviation. Poisson errors have neither.
  std::string noise_name() const {
    if (errors == Errors::poisson) return "";
    return (errors == Errors::gaussian ? "sigma_" : "dispersion_") + path->name;
  }
};

struct Observations {
  std::vector<double> times;  // in the model's periods
  std::vector<ObservedSeries> series;
  std::string start;                 // the date of time 0
  double population = not_a_number;  // from [data]; NaN if the model's is used
  int periods_needed = 0;
  Names remarks;  // on how the file was read, each a sentence
};

// It comes after [parameters], and before the priors.
Observations read_observations(Sweep& sweep, const Entry& section);

}  // namespace episweep
