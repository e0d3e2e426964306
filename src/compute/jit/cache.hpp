// Compiled solvers, kept by their content in the user's cache folder.
#pragma once

#include <functional>

#include "support/file.hpp"

namespace episweep::jit {

// Returns the bytes to keep. It may work in the folder, which is removed afterwards.
using Make = std::function<std::string(const Path& folder)>;

// Returns a file that starts with what `make` gives, and calls `make` only if the cache has no sound one. The
// recipe must hold all that decides the result, but for the solver's headers. Any number of processes may ask
// at once, and be killed at any time.
Path cached(const std::string& recipe, const Make& make);
bool is_cached(const std::string& recipe);

}  // namespace episweep::jit
