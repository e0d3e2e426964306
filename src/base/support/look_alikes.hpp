// Characters that come with text pasted from a paper or a web page, and that the eye cannot tell.
#pragma once

#include <string>
#include <string_view>

namespace episweep {

// A sentence about the first in the UTF-8 text, with no full stop. Empty if it has none.
std::string name_look_alike(std::string_view text);

}  // namespace episweep
