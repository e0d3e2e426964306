// A checked fit file: a sweep, observed series, and priors.
#pragma once

#include "sweep/document.hpp"
#include "sweep/sweep.hpp"

namespace episweep {

struct ObservedSeries {
  const Output* path;
  std::vector<double> values;  // for each observation; NaN for a gap
  // Whether head counts are fitted to a path of shares, and so the path is multiplied by the population.
  bool scales_to_people = false;
};

struct Observations {
  std::vector<double> times;  // in the model's periods
  std::vector<ObservedSeries> series;
  std::string start;                 // the date of time 0
  double population = not_a_number;  // from [data]; NaN if the model's is used
  int periods_needed = 0;
};

struct Fit {
  // Its table has a column for each fitted parameter, with three typical values.
  Sweep sweep;
  Observations observed;
  std::vector<Distribution> priors;  // the parameters', then each series' noise level
  std::size_t particles = 3000;
  std::uint64_t seed = 1;
};

Fit load_fit(const Path& path, const Names& settings);
// `path` names it in messages, and places the files that it mentions.
Fit parse_fit(std::string text, const Path& path, const Names& settings);
Observations read_observations(Sweep& sweep, const Entry& section);

}  // namespace episweep
