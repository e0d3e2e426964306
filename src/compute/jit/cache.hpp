// Keeps compiled solvers and the results of symbolic work in the user's cache folder, by their content. Any
// number of processes may ask at once, and be killed at any time. A damaged entry is made again.
#pragma once

#include <functional>

#include "support/file.hpp"

namespace episweep::jit {

// Returns the bytes to keep. It may work in the folder, which is removed afterwards.
using Make = std::function<std::string(const Path& folder)>;

// Returns a file that starts with what `make` gives, and calls `make` only if the cache has no such file. The
// recipe must hold all that decides the result, but for the solver's headers. Fails if there is no cache.
Path cached(const std::string& recipe, const Make& make);
bool is_cached(const std::string& recipe);

// Returns what `make` gives, or what it gave for the same recipe in an earlier run of this very build. So the
// bytes may be plain structs. Where the cache cannot be used, this only calls `make`.
std::string remembered(const std::string& recipe, const std::function<std::string()>& make);

// Names the processor's family and the C library, which machines that share a home folder need not agree on.
std::string describe_machine();

}  // namespace episweep::jit
