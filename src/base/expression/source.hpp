// Text that is to be parsed, and where each part of it came from.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace episweep {

struct Source {
  // The text from `offset` on is from `where`: a file and line, or an option.
  struct Origin {
    std::size_t offset;
    std::string where;
  };

  std::string text;
  std::vector<Origin> origins;  // in order, the first at 0

  const std::string& where(std::size_t offset) const;
  // Throws InputError with the message, followed by the line and a mark under that place.
  [[noreturn]] void refuse_at(std::size_t offset, std::string_view message) const;
};

}  // namespace episweep
