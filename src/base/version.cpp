// This file stands apart, since it changes with every commit.
#include "support/version.hpp"

#include "build_version.hpp"

namespace episweep {

std::string version() { return EPISWEEP_VERSION; }
std::string commit() { return EPISWEEP_COMMIT; }
std::string compiler() { return EPISWEEP_COMPILER; }

}  // namespace episweep
