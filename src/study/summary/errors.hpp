// The errors of a series' figures: what chance, the bins and the unsolved draws may each have done to them.
#pragma once

#include "summary/series_reading.hpp"

namespace episweep {

class SeriesErrors {
 public:
  // `group` draws count as one independent draw, since a Saltelli group's rows are far from independent.
  // `unsolved` is how many draws of unknown value to allow for.
  SeriesErrors(const SeriesReading& reading, int group, std::uint64_t unsolved);

  double of_mean() const;
  double of_standard_deviation() const;
  // The error is infinite if the quantile may be one of the unsolved draws, and beyond all of the others.
  double of_quantile(double probability) const;

 private:
  double reach_of_unsolved() const;

  const SeriesReading& reading_;
  double independent_draws_;
  double unsolved_share_;
};

}  // namespace episweep
