// Running other programs, such as a compiler or Python.
#pragma once

#include <optional>

#include "support/file.hpp"
#include "support/text.hpp"

namespace episweep {

struct ProgramResult {
  int status = 0;  // as waitpid gives it
  std::string output;
  std::string errors;
};

// Runs the program with no shell, and waits for it. Returns nothing if there is no such program.
std::optional<ProgramResult> run_program(Names words, std::string_view input = {});

// Returns the folder of the program that is running.
Path program_folder();

// Returns the Pythons to try, in order. The Python package puts its own interpreter first.
Names& python_programs();

}  // namespace episweep
