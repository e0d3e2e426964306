#pragma once

#include <string>
#include <string_view>

namespace episweep {

// 32 hexadecimal digits.
std::string digest_of(std::string_view bytes);

}  // namespace episweep
