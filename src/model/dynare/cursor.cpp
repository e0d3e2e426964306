#include "dynare/cursor.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "matlab/statement.hpp"

namespace episweep::dynare {

std::string lower_case(std::string word) {
  for (char& letter : word) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  return word;
}

Cursor::Cursor(std::shared_ptr<const Source> source, std::size_t offset)
    : source_(std::move(source)), offset_(offset) {
  advance(0);
}

void Cursor::advance(std::size_t letters) {
  offset_ = std::min(source_->text.find_first_not_of(" \t\n\r\f\v", offset_ + letters), source_->text.size());
}

bool Cursor::take(char mark) {
  if (peek() != mark) return false;
  advance(1);
  return true;
}

bool Cursor::take(std::string_view marks) {
  if (!std::string_view(source_->text).substr(offset_).starts_with(marks)) return false;
  advance(marks.size());
  return true;
}

void Cursor::expect(char mark) {
  if (take(mark)) return;
  if (mark != ';') refuse("a {} is missing here", mark);
  const std::string_view rest = std::string_view(source_->text).substr(offset_);
  if (rest.starts_with(')')) refuse("this ) closes no bracket");
  source_->refuse_at(source_->text.find_last_not_of(" \t\n", offset_ - 1) + 1,
                     "a ; or an operator is missing here");
}

std::string_view Cursor::next_word() const { return matlab::word_at(source_->text, offset_); }

bool Cursor::take_word(std::string_view keyword) {
  if (lower_case(std::string(next_word())) != keyword) return false;
  advance(keyword.size());
  return true;
}

Syntax Cursor::name(std::string_view wanted) {
  Syntax syntax = here();
  syntax.kind = Syntax::Kind::name;
  syntax.word = next_word();
  if (syntax.word.empty())
    refuse("this should be {}{}", wanted,
           static_cast<unsigned char>(peek()) >= 0x80 ? ". Names have only unaccented letters, digits and _"
                                                      : "");
  advance(syntax.word.size());
  return syntax;
}

Syntax Cursor::expression() { return parse_expression_at(source_, offset_); }

Syntax Cursor::value() { return matlab::parse_expression(source_, offset_, matlab::Dialect::dynare); }

void Cursor::skip_statement() {
  advance(std::min(source_->text.find(';', offset_), source_->text.size() - 1) + 1 - offset_);
}

std::string Cursor::quoted(char mark) {
  const std::size_t closing = source_->text.find_first_of(std::string{mark, '\n'}, offset_ + 1);
  if (closing == std::string::npos || source_->text[closing] != mark) refuse("this {} is never closed", mark);
  std::string text = source_->text.substr(offset_ + 1, closing - offset_ - 1);
  advance(text.size() + 2);
  return text;
}

double Cursor::number() {
  const double sign = take('-') ? -1 : 1;
  if (sign > 0) take('+');
  const char* start = source_->text.data() + offset_;
  double value = 0;
  const auto [end, error] = std::from_chars(start, source_->text.data() + source_->text.size(), value);
  if (error != std::errc() || !std::isfinite(value) || std::isalpha(static_cast<unsigned char>(*end)) != 0)
    refuse("this should be a number");
  advance(end - start);
  return sign * value;
}

int Cursor::whole_number() {
  const Syntax place = here();
  const double value = number();
  if (value != std::floor(value) || std::fabs(value) > 1e6)
    place.refuse("this should be a whole number of periods");
  return static_cast<int>(value);
}

bool Cursor::take_end() {
  if (at_end()) refuse("the file ends inside a block. Add end;");
  if (!take_word("end")) return false;
  expect(';');
  return true;
}

std::vector<Cursor::Option> Cursor::options(char opening, char closing) {
  std::vector<Option> found;
  if (!take(opening) || take(closing)) return found;
  do {
    found.push_back({name("the name of an option"), std::nullopt});
    if (take('=')) found.back().value = expression();
  } while (take(','));
  expect(closing);
  return found;
}

}  // namespace episweep::dynare
