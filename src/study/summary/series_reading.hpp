// Reads statistics from the tally of one series. Each is of the finite values, and is NaN if there are too
// few.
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

  // The bins give a value only approximately. The true one is no further from it than `bound`.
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
  // Returns how far the furthest value lies from the centre.
  double reach_in_units() const;
  const Moments& moments() const { return moments_; }
  // These leave out the outliers that were summed exactly.
  const Moments& rounded_moments() const { return rounded_; }
  double mean() const;
  double standard_deviation() const;
  // This comes from the bins, so it has only a few digits.
  double kurtosis() const;
  // As in NumPy, a quantile is interpolated between the two draws on either side.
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
