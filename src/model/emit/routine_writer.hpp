// One routine of a user's model as C++ functions.
#pragma once

#include "emit/lowering.hpp"

namespace episweep::codegen {

struct WrittenRoutine {
  std::string text;
  int spare_cells = 0;  // that it uses after the header's constants
};

// It defines name(row, rule, header, count, direction), which runs a Stretch. If the `direction` is always
// the same, what one period leaves for the next stays in registers; otherwise it is 0.
//
// A compiler's time grows faster than a function's length, so a long routine is written in pieces, which hand
// values on through spare cells.
WrittenRoutine write_routine(const std::string& name, const Results& results, const Shape& shape,
                             int direction);

}  // namespace episweep::codegen
