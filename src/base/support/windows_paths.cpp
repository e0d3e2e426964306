#include "support/windows_paths.hpp"

#include <fmt/format.h>

#include <cctype>

namespace episweep {

std::string explain_windows_path(std::string_view path) {
  std::string explanation;
  constexpr std::string_view escaped = "\b\t\n\f\r";
  if (const std::size_t at = path.find_first_of(escaped); at != std::string_view::npos)
    explanation = fmt::format(R"(. Its \{} has become a control character. {})",
                              std::string_view("btnfr")[escaped.find(path[at])], backslash_advice);
  // The folder of the file that names the path may stand in front of the drive.
  const std::size_t colon = path.find(':');
  if (colon != std::string_view::npos && (colon == 1 || (colon > 1 && path[colon - 2] == '/')) &&
      std::isalpha(static_cast<unsigned char>(path[colon - 1])) != 0)
    explanation += fmt::format(". Linux has no drive {}:, though WSL shows it as /mnt/{}", path[colon - 1],
                               static_cast<char>(std::tolower(path[colon - 1])));
  return explanation;
}

}  // namespace episweep
