// What an output's extension promises. A file must never hold one format under the name of another.
#pragma once

#include "support/file.hpp"

namespace episweep {

enum class FileFormat { unknown, hdf5, csv, mat, parquet, latex, other };

FileFormat format_of(const Path& path);
// These throw InputError, and show the way to the format that was asked for.
void require_name_of_cube(const Path& path);
void require_name_of_export(const Path& path);

}  // namespace episweep
