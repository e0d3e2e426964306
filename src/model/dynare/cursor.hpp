// Reads the words and marks of a .mod file, which stand between its expressions.
#pragma once

#include <optional>

#include "expression/syntax.hpp"
#include "support/text.hpp"

namespace episweep::dynare {

// Dynare's keywords may be written in any case, so they are compared in lower case.
std::string lower_case(std::string word);

// A cursor always rests on something that is not a space. A `take` moves past what it finds, if it is here.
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
  // Returns the present place, for a message about what starts here.
  Syntax here() const { return {.source = source_, .offset = offset_}; }
  std::string text_since(std::size_t start) const { return source_->text.substr(start, offset_ - start); }

  std::string_view next_word() const;
  bool take(char mark);
  bool take(std::string_view marks);
  void expect(char mark);
  bool take_word(std::string_view keyword);
  // Reads a name. If there is none, the refusal says that `wanted` is missing.
  Syntax name(std::string_view wanted);
  // Reads an expression in the grammar of equations and macros.
  Syntax expression();
  // Reads an expression in MATLAB's grammar, to which Dynare leaves the values of parameters.
  Syntax value();
  // Moves past the next semicolon, or to the end.
  void skip_statement();
  // Reads the text up to the closing mark, which must be on the same line.
  std::string quoted(char mark);
  // Reads a number, with its sign if it has one.
  double number();
  int whole_number();
  // Reads a list of NAME or NAME = VALUE, with commas between them, if the opening mark is here.
  std::vector<Option> options(char opening, char closing);

  // Takes a block's `end;` if it is here.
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
