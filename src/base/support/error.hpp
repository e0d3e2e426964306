// Throwing the two kinds of error.
#pragma once

#include <fmt/format.h>

#include <string_view>
#include <system_error>

#include "episweep/error.hpp"

namespace episweep {

// `where` is a file and line, an option, or empty.
template <class... Arguments>
[[noreturn]] void refuse(std::string_view where, fmt::format_string<Arguments...> message,
                         Arguments&&... arguments) {
  const std::string text = fmt::format(message, std::forward<Arguments>(arguments)...);
  throw InputError(where.empty() ? text : fmt::format("{}: {}", where, text));
}

template <class... Arguments>
[[noreturn]] void fail(fmt::format_string<Arguments...> message, Arguments&&... arguments) {
  throw std::runtime_error(fmt::format(message, std::forward<Arguments>(arguments)...));
}

inline std::string describe_errno(int error) { return std::generic_category().message(error); }

}  // namespace episweep
