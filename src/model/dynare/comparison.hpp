// Whether two readings of one file pose the same problem. If they do, the user need not choose between them.
#pragma once

#include "dynare/mod_file.hpp"

namespace episweep::dynare {

// Compares the formulas themselves, for a solve of `horizon` periods.
bool have_same_formulas(const ModFile& first, const ModFile& second, int horizon);
// Compares the formulas' values, with the numbers that the sweep fixes and at two points of what it varies.
bool have_same_numbers(const ModFile& first, const ModFile& second, const GivenNames& given);

}  // namespace episweep::dynare
