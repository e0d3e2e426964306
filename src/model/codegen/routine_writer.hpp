// One routine of a user's model as C++ functions.
#pragma once

#include "codegen/routines.hpp"

namespace episweep::codegen {

inline bool is_call(Op op) {
  return op == Op::log || op == Op::exp || op == Op::power || (op >= Op::erfc && op <= Op::atan);
}

struct WrittenRoutine {
  std::string text;
  int operations = 0;
  int spare_cells = 0;  // that it uses after the header's constants
};

// It defines routine_NUMBER(row, header). A compiler's time grows faster than a function's length, so a long
// routine is written in pieces, which hand values on through spare cells.
WrittenRoutine write_routine(int number, const std::vector<PeriodFormulas::Result>& results,
                             const kernels::perfect_foresight::Shape& shape);

}  // namespace episweep::codegen
