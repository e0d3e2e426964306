// Whether it matters to a sweep which version of Dynare a file was written for.
#pragma once

#include "dynare/mod_file.hpp"

namespace episweep::dynare {

// Whether two readings of one file pose the same problem, with the file's values and with the sweep's.
bool pose_same_problem(const ModFile& first, const ModFile& second, const GivenNames& given);

}  // namespace episweep::dynare
