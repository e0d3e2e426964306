// Text files as people save them.
#pragma once

#include <string>
#include <string_view>

namespace episweep {

bool is_utf8(std::string_view bytes);

// Returns the text in UTF-8, with \n line ends. A byte that means nothing in the file's encoding becomes
// U+FFFD, so no comment can stop a file. Throws InputError, prefixed with `name`, for a file that is not
// text.
std::string decode_text(std::string bytes, std::string_view name);

}  // namespace episweep
