// Reads the words and marks of a .mod file, which stand between its expressions.
#pragma once

#include <optional>

#include "expression/syntax.hpp"
#include "support/text.hpp"

namespace episweep::dynare {

// Dynare's own words may be in any case.
std::string lower_case(std::string word);

// It always rests on something that is not a space.
class Cursor {
 public:
  struct Option {
    Syntax name;
    std::optional<Syntax> value;
  };

  explicit Cursor(std::shared_ptr<const Source> source, std::size_t offset = 0);

  std::size_t offset() const { return offset_; }
  bool at_end() const { return offset_ == source_->text.size(); }
  char peek() const { return at_end() ? '\0' : source_->text[offset_]; }
  // For a message about what starts here.
  Syntax here() const { return {.source = source_, .offset = offset_}; }
  // On one line, up to here.
  std::string text_since(std::size_t start) const;

  std::string_view next_word() const;
  bool take(char mark);
  bool take(std::string_view marks);
  void expect(char mark);
  bool take_word(std::string_view keyword);
  // `wanted` says what is missing if there is none.
  Syntax name(std::string_view wanted);
  // As an equation or a macro has it.
  Syntax expression();
  // As a value has it, which Dynare leaves to MATLAB to work out.
  Syntax value();
  // Past the next semicolon, or to the end.
  void skip_statement();
  // Up to the closing mark, on the same line.
  std::string quoted(char mark);
  // With a sign, if it has one.
  double number();
  int whole_number();
  // NAME or NAME = VALUE, with commas between them, if the opening mark is here.
  std::vector<Option> options(char opening, char closing);

  // True, and past it, if a block's `end;` is here.
  bool take_end();

  template <class... Arguments>
  [[noreturn]] void refuse(fmt::format_string<Arguments...> message, Arguments&&... arguments) const {
    source_->refuse_at(offset_, fmt::format(message, std::forward<Arguments>(arguments)...));
  }

 private:
  void advance(std::size_t letters);

  std::shared_ptr<const Source> source_;
  std::size_t offset_;
};

}  // namespace episweep::dynare
