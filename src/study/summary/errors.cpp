#include "summary/errors.hpp"

#include <cmath>

namespace episweep {

SeriesErrors::SeriesErrors(const SeriesReading& reading, int group, std::uint64_t unsolved)
    : reading_(reading),
      independent_draws_(static_cast<double>(reading.count()) / group),
      unsolved_share_(unsolved == 0
                          ? 0
                          : static_cast<double>(unsolved) / static_cast<double>(reading.count() + unsolved)) {
}

// Returns how far from the mean an unsolved draw is taken to lie, which is as far as any solved one. If those
// all have one value, it may differ by as much again, or from 0 by 1, so that a chance of 0 is never certain.
double SeriesErrors::reach_of_unsolved() const {
  if (unsolved_share_ == 0) return 0;
  const double mean = reading_.mean();
  if (reading_.lowest() == reading_.highest()) return mean == 0 ? 1 : std::fabs(mean);
  return std::max(reading_.highest() - mean, mean - reading_.lowest());
}

double SeriesErrors::of_mean() const {
  return reading_.standard_deviation() / std::sqrt(independent_draws_) +
         unsolved_share_ * reach_of_unsolved();
}

// The unsolved draws lower it most if they lie at the mean, and raise it most if they lie furthest away.
double SeriesErrors::of_standard_deviation() const {
  const double sd = reading_.standard_deviation();
  const double by_chance = 0.5 * sd * std::sqrt(std::max(0.0, reading_.kurtosis() - 1) / independent_draws_);
  const double kept = std::sqrt(1 - unsolved_share_);
  const double highest = kept * std::hypot(sd, std::sqrt(unsolved_share_) * reach_of_unsolved());
  return by_chance + std::max(highest - sd, sd - kept * sd);
}

double SeriesErrors::of_quantile(double probability) const {
  const double p = probability;
  if (reading_.count() < 2 || p * (1 - p) == 0) return kernels::not_a_number;
  // The share of the draws that lie below a value has a binomial error.
  const double share_error = std::sqrt(p * (1 - p) / independent_draws_);
  const double by_chance = (reading_.quantile(p + share_error) - reading_.quantile(p - share_error)) / 2;

  // It is lowest if every unsolved draw lies below the others, and highest if every one lies above.
  const double low_share = (p - unsolved_share_) / (1 - unsolved_share_);
  const double high_share = p / (1 - unsolved_share_);
  if (low_share < 0 || high_share > 1) return kernels::infinity;
  const SeriesReading::Estimate low = reading_.estimate_quantile(low_share);
  const SeriesReading::Estimate high = reading_.estimate_quantile(high_share);
  const double value = reading_.quantile(p);
  const double shift = std::max(value - low.value, high.value - value);
  return shift + std::max({by_chance, low.bound, high.bound});
}

}  // namespace episweep
