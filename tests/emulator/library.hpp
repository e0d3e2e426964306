// Makes PTX that is compiled while the program runs into kernels, as the build does with nvcc's.
#pragma once

#include <string>

namespace emulator {

// Translates it, compiles that and loads it, which adds its kernels. False if a step fails.
bool load_ptx(const std::string& ptx);

}  // namespace emulator
