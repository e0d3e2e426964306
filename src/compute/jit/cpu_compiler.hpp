// Compiles generated code with the system's C++ compiler, and loads it.
#pragma once

#include <functional>

#include "batch/solvers.hpp"
#include "support/text.hpp"

namespace episweep::jit {

struct Processor {
  int register_bytes;  // 0 without SIMD
  Names flags;
};

// This is also true if CXX names a compiler that is not there, which is then an error.
bool has_compiler();
Processor describe_processor(CpuTarget target);

// Returns the address of a function of the source, which may include the solver's headers. It stays for the
// life of the process. Calls `announce` first if it has to compile. A source of several `parts` is compiled
// once for each, all at the same time, with its number as EPISWEEP_PART.
void* load_function(const std::string& source, int parts, const Processor& processor, const char* name,
                    const std::function<void()>& announce);

}  // namespace episweep::jit
