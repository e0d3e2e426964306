#pragma once

#include <cstdlib>
#include <optional>
#include <string>

namespace episweep {

// Returns nothing if the variable is not set.
inline std::optional<std::string> environment_variable(const char* name) {
  const char* text = std::getenv(name);  // NOLINT(concurrency-mt-unsafe)
  return text == nullptr ? std::nullopt : std::optional<std::string>(text);
}

}  // namespace episweep
