// A system's static libraries are built for programs, and expect stdin, stdout and stderr at a fixed
// distance. In a shared library those are not. So the linker is told to give them these copies instead.
#include <cstdio>

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming): the names that ld --wrap uses
#define EPISWEEP_COPY_STREAM(name)                                        \
  extern "C" std::FILE* __real_##name;                                    \
  extern "C" {                                                            \
  [[gnu::visibility("hidden")]] std::FILE* __wrap_##name = __real_##name; \
  }

EPISWEEP_COPY_STREAM(stdin)
EPISWEEP_COPY_STREAM(stdout)
EPISWEEP_COPY_STREAM(stderr)
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)
