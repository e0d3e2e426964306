// A user's model as C++ for the CPU and for CUDA. It is made of numbers and this file's own words alone: no
// text of the user's reaches it.
#pragma once

#include "codegen/pivots.hpp"

namespace episweep::codegen {

struct GeneratedCode {
  kernels::perfect_foresight::Sizes sizes;
  std::string text;            // it needs EPISWEEP_REAL and EPISWEEP_REGISTER_BYTES defined before it
  std::size_t operations = 0;  // in all of it
};

// Nothing if it would be too large to compile.
std::optional<GeneratedCode> write_code(const ModelFormulas& formulas, const std::vector<Pivot>& pivots);

}  // namespace episweep::codegen
