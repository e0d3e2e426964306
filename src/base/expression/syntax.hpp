// An expression as it is written. Sweep files, .mod files and their macros share this one grammar; each then
// refuses the forms that mean nothing to it.
#pragma once

#include <fmt/format.h>

#include <memory>

#include "expression/source.hpp"

namespace episweep {

struct Syntax {
  enum class Kind { number, name, text, call, operation, list, index };

  Kind kind = Kind::number;
  std::string word;  // the name, the text without its quotes, the function or the operator
  double value = 0;
  std::vector<Syntax> parts;  // arguments, operands or items
  std::shared_ptr<const Source> source;
  std::size_t offset = 0;
  int height = 1;

  const std::string& where() const { return source->where(offset); }

  template <class... Arguments>
  [[noreturn]] void refuse(fmt::format_string<Arguments...> message, Arguments&&... arguments) const {
    source->refuse_at(offset, fmt::format(message, std::forward<Arguments>(arguments)...));
  }

  // Adds every name in it that is not a function's.
  void find_names(std::vector<const Syntax*>& names) const;
};

// Reads as much from `offset` as makes an expression, and moves `offset` past it and any spaces.
Syntax parse_expression_at(const std::shared_ptr<const Source>& source, std::size_t& offset);
// Parses a text that must be one expression and no more.
Syntax parse_expression(std::string text, const std::string& where);

}  // namespace episweep
