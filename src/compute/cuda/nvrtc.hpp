// Compiles generated code for a card. NVRTC is loaded only then, so the program runs where it is not
// installed.
#pragma once

#include <functional>
#include <string>

namespace episweep::cuda {

// Machine code for that compute capability; or, if NVRTC is older than the card, PTX for its driver to
// finish. Calls `announce` first if it has to compile.
std::string compile_for_card(const std::string& source, int capability,
                             const std::function<void()>& announce);

}  // namespace episweep::cuda
