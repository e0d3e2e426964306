// What the tally of one series says of its values. Each figure is of those that are finite, and is NaN if
// there are too few.
#pragma once

#include "tally/tally_plan.hpp"

namespace episweep {

// In the rule's unit.
long double read_sum(const Word* words);

class SeriesReading {
 public:
  // A bin that has some draws.
  struct Bin {
    double low;
    double high;
    std::uint64_t before;
    std::uint64_t count;
  };

  SeriesReading(const Word* rule, const Word* words, bool is_path);

  const std::vector<Bin>& bins() const { return bins_; }
  std::uint64_t count() const { return bins_.empty() ? 0 : bins_.back().before + bins_.back().count; }
  double lowest() const { return bins_.empty() ? kernels::not_a_number : bins_.front().low; }
  double highest() const { return bins_.empty() ? kernels::not_a_number : bins_.back().high; }
  double centre() const;
  double unit() const;
  double mean() const;
  double standard_deviation() const;
  // From the bins, so to a few digits.
  double kurtosis() const;
  // As NumPy's: between the two draws on either side.
  double quantile(double probability) const;
  // Half the width of that quantile's bin if it holds many of the draws, and otherwise 0. That happens if few
  // of the draws that laid out the bins had a value.
  double coarseness_at(double probability) const;

 private:
  Bin bounds_of(int bin, const tally::Resolution& fineness) const;
  const Bin& bin_of(std::uint64_t rank) const;
  double at_rank(std::uint64_t rank) const;
  bool holds_power(int power) const;

  const Word* rule_;
  const Word* words_;
  bool is_whole_;
  std::vector<Bin> bins_;
};

}  // namespace episweep
