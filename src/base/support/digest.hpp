#pragma once

#include <string>
#include <string_view>

namespace episweep {

// Returns a 128-bit hash as 32 hexadecimal digits.
std::string digest_of(std::string_view bytes);

}  // namespace episweep
