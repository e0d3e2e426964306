// A .mod file's own doubts. Each is a comment, so Dynare still runs the file:
//     // episweep doubt NAME = "CONDITION" what it means
#pragma once

#include "expression/source.hpp"
#include "spec/declaration.hpp"

namespace episweep::dynare {

// The text has its macros expanded.
std::vector<WrittenDoubt> read_written_doubts(const Source& text);

// Returns the text that identifies a model. A doubt changes no result, so adding one stops no resume.
std::string without_written_doubts(std::string_view text);

}  // namespace episweep::dynare
