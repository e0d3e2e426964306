// Keeps what a large .mod file was read as, so that a later run need not run its statements again.
#pragma once

#include "dynare/companions.hpp"
#include "dynare/mod_file.hpp"

namespace episweep::dynare {

// Returns what `read` would, and leaves `companions` as `read` would. A kept reading is used only if the
// build, the text and the options are the same, and every file that it read or looked for is as it was.
ModFile read_through_cache(const Source& text, const ReadOptions& options, Companions& companions,
                           const std::function<ModFile()>& read);

}  // namespace episweep::dynare
