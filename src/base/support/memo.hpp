// Results that this build of the program has worked out before, kept in the user's cache folder. Memos only
// save time, so neither function fails: one that cannot be read or written is worked out again.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace episweep {

// The key must hold everything that the result depends on, except for the program itself.
std::optional<std::string> recall(std::string_view key);
// Replaces any memo with this key. The oldest memos are removed to keep the total under 256 MB.
void remember(std::string_view key, std::string bytes);

}  // namespace episweep
