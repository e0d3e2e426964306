// Characters that come with text pasted from a paper or a web page, and that the eye cannot tell.
#pragma once

#include <string>
#include <string_view>

namespace episweep {

// Returns a sentence, with no full stop, about the first such character in the UTF-8 text, if any.
std::string name_look_alike(std::string_view text);

}  // namespace episweep
