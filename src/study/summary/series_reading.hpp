// What the tally of one series says of its values. Each figure is of those that are finite, and is NaN if
// there are too few.
#pragma once

#include "summary/moments.hpp"

namespace episweep {

class SeriesReading {
 public:
  // A bin that has some draws.
  struct Bin {
    double low;
    double high;
    std::uint64_t before;
    std::uint64_t count;
  };

  // The bins tell a value only so nearly. The true one is no further from it than `bound`.
  struct Estimate {
    double value;
    double bound;
  };

  SeriesReading(const Word* rule, const Word* words, bool is_path);

  const std::vector<Bin>& bins() const { return bins_; }
  std::uint64_t count() const { return bins_.empty() ? 0 : bins_.back().before + bins_.back().count; }
  double lowest() const { return bins_.empty() ? kernels::not_a_number : bins_.front().low; }
  double highest() const { return bins_.empty() ? kernels::not_a_number : bins_.back().high; }
  double centre() const;
  double unit() const;
  // How far the furthest value lies from the centre.
  double reach_in_units() const;
  const Moments& moments() const { return moments_; }
  // The same without the outliers that were summed exactly.
  const Moments& rounded_moments() const { return rounded_; }
  double mean() const;
  double standard_deviation() const;
  // From the bins, so to a few digits.
  double kurtosis() const;
  // As NumPy's: between the two draws on either side.
  Estimate estimate_quantile(double probability) const;
  double quantile(double probability) const { return estimate_quantile(probability).value; }

 private:
  void append(Bin bin);
  void append_inner_bins();
  std::vector<Bin> read_outer_bins(bool is_below) const;
  Estimate at_rank(std::uint64_t rank) const;
  bool holds_power(int power) const;

  const Word* rule_;
  const Word* words_;
  bool is_path_;
  bool is_whole_;
  std::vector<Bin> bins_;
  Moments rounded_;
  Moments moments_;
};

}  // namespace episweep
