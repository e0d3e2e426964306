// MATLAB's files of data.
#pragma once

#include "matlab/value.hpp"
#include "support/file.hpp"

namespace episweep::dynare::matlab {

// Returns a record of the file's variables, or of the `wanted` ones if there are any. A variable that the
// interpreter has no type for, or that is too large, is not known.
Value read_mat_file(const Site& site, const Path& path, std::string_view bytes, const Names& wanted);

}  // namespace episweep::dynare::matlab
