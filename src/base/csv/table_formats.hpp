// Tables that are saved in another format than CSV.
#pragma once

#include <string>

#include "support/text.hpp"

namespace episweep {

// Turns a gzip file, a workbook, a Stata file or a Parquet file into the bytes of a CSV file, and returns
// text as it is. Any other known format is refused by name. If `sheet` is empty, a workbook must have only
// one with a column that is `expected`.
std::string convert_to_csv(std::string bytes, const std::string& name, const Names& expected,
                           const std::string& sheet = {});

}  // namespace episweep
