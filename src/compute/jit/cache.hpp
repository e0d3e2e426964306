// Compiled solvers, kept by their content in the user's cache folder.
#pragma once

#include <functional>

#include "support/file.hpp"

namespace episweep::jit {

// Gives the bytes to keep. It may work in the folder, which is its own and is removed afterwards.
using Make = std::function<std::string(const Path& folder)>;

// A file that starts with what `make` gives for this recipe, and that is made only if the cache lacks a sound
// one. The recipe is all that decides the result, but for the solver's own headers. Any number of processes
// may ask at once, and be killed at any time.
Path cached(const std::string& recipe, const Make& make);
bool is_cached(const std::string& recipe);

}  // namespace episweep::jit
