// A user's model as C++ for the CPU and for CUDA. It is made of numbers and this file's own words alone: no
// text of the user's reaches it.
#pragma once

#include "user/pivots.hpp"

namespace episweep::user {

struct GeneratedCode {
  kernels::user::Sizes sizes;
  std::string text;            // it needs EPISWEEP_REAL and EPISWEEP_REGISTER_BYTES defined before it
  std::size_t operations = 0;  // in all of it
};

// Nothing if it would be too large to compile.
std::optional<GeneratedCode> write_code(const Recipes& recipes, const std::vector<Pivot>& pivots);

}  // namespace episweep::user
