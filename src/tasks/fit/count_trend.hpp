// What a series' own neighbouring counts say about each of them, with no model.
#pragma once

#include "fit/counts.hpp"

namespace episweep {

// Zero if there are none.
double median_of(std::vector<double> values);

// The events that each count's neighbours lead one to expect of it. It takes about `reach` on either side,
// and a few wild ones among them do not matter.
std::vector<double> expected_from_neighbours(const Counts& counts, std::size_t reach);

// The usual error of those expectations, as a standard deviation of logarithms.
double scatter_around(const Counts& counts, const std::vector<double>& expected);

// Whether counts of single days differ by the day of the week.
bool has_weekly_cycle(const Counts& counts);

}  // namespace episweep
