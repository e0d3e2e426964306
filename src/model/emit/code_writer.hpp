// A user's model as C++ for the CPU and for CUDA. It is made of numbers and this file's own words alone: no
// text of the user's reaches it.
#pragma once

#include "emit/lowering.hpp"

namespace episweep::codegen {

struct GeneratedCode {
  Sizes sizes;
  std::string text;  // it needs EPISWEEP_REAL and EPISWEEP_REGISTER_BYTES defined before it
  int parts = 1;     // that can be compiled at the same time: see jit::load_function
};

// Returns false if the wait for a compiler would be too long for what it gains.
bool is_worth_compiling(const LoweredModel& model);
GeneratedCode write_code(const LoweredModel& model);

}  // namespace episweep::codegen
