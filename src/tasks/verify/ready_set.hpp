// The sweeps that `episweep verify` takes when it is given none. Between them they reach every kernel.
#pragma once

#include "support/file.hpp"
#include "support/text.hpp"

namespace episweep {

struct SweepToVerify {
  std::string name;
  Path file;
  Names settings;
};

// Writes their files into the folder. One that sets no precision is listed in both.
std::vector<SweepToVerify> write_ready_set(const Path& folder);

}  // namespace episweep
