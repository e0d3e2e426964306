// This parser is written by hand, since a space or a quote means different things within different brackets.
#include <algorithm>
#include <array>
#include <charconv>
#include <utility>

#include "matlab/statement.hpp"
#include "support/limits.hpp"

namespace episweep::dynare::matlab {
namespace {

class ExpressionParser {
 public:
  ExpressionParser(std::shared_ptr<const Source> source, std::size_t offset, Dialect dialect)
      : source_(std::move(source)),
        text_(source_->text),
        at_(offset),
        is_dynare_(dialect == Dialect::dynare) {}

  std::size_t end() const { return next(); }

  Syntax expression() {
    const Nesting nesting(*this);
    return binary(0);
  }

 private:
  using Kind = Syntax::Kind;
  static constexpr int comparisons = 4;
  static constexpr int ranges = 5;
  static constexpr int levels = 8;

  class Nesting {
   public:
    explicit Nesting(ExpressionParser& parser) : depth_(parser.depth_) {
      if (++depth_ > limits::expression_nesting)
        parser.complain(fmt::format("this is nested more than {} deep, which is the limit. Split it",
                                    limits::expression_nesting));
    }
    ~Nesting() { --depth_; }
    Nesting(const Nesting&) = delete;
    Nesting& operator=(const Nesting&) = delete;

   private:
    int& depth_;
  };

  [[noreturn]] void complain(std::string_view message) const { source_->refuse_at(next(), message); }
  std::size_t next() const { return skip_spaces(text_, at_, is_dynare_ && !in_list_); }
  char letter(std::size_t at) const { return at < text_.size() ? text_[at] : '\0'; }
  bool take(char mark) {
    if (letter(next()) != mark) return false;
    at_ = next() + 1;
    return true;
  }
  Syntax start(Kind kind, std::string_view word) const {
    return {.kind = kind, .word = std::string(word), .source = source_, .offset = next()};
  }
  static void attach(Syntax& whole, Syntax part) {
    whole.height = std::max(whole.height, part.height + 1);
    if (whole.height > limits::expression_height)
      whole.refuse("this expression has more than {} operations in a row, which is the limit. Split it",
                   limits::expression_height);
    whole.parts.push_back(std::move(part));
  }

  // Of two operators that start alike, the longer comes first.
  std::string_view operator_of(int level) const {
    static const std::array<std::vector<std::string_view>, levels + 1> words{
        {{"||"},
         {"&&"},
         {"|"},
         {"&"},
         {"<=", ">=", "==", "~=", "!=", "<", ">"},
         {":"},
         {"+", "-"},
         {"*", "/", "\\", ".*", "./", ".\\"},
         {"^", ".^"}}};
    const std::size_t at = next();
    for (const std::string_view word : words.at(level)) {
      if (!text_.substr(at).starts_with(word)) continue;
      const char after = letter(at + word.size());
      // In [a -b] the sign starts a second value.
      const bool starts_value = in_list_ && at > at_ && after != ' ' && (word == "+" || word == "-");
      const bool is_longer = (word == "|" || word == "&") && after == word[0];
      return starts_value || is_longer ? std::string_view() : word;
    }
    return {};
  }

  Syntax take_operator(std::string_view word) {
    Syntax syntax = start(Kind::operation, word == "~=" ? "!=" : word);
    at_ = next() + word.size();
    if (word == "*" && letter(at_) == '*') syntax.refuse("a power is written with ^");
    return syntax;
  }

  Syntax binary(int level) {
    if (level == levels) return with_sign(&ExpressionParser::power);
    Syntax left = binary(level + 1);
    bool has_one = false;
    for (std::string_view word; !(word = operator_of(level)).empty(); has_one = true) {
      if (level == comparisons && has_one && is_dynare_)
        complain("comparisons do not chain. Write a < b < c as (a < b) * (b < c)");
      Syntax whole = take_operator(word);
      if (level == ranges && has_one && left.parts.size() == 2) {
        attach(left, binary(level + 1));
        continue;
      }
      attach(whole, std::move(left));
      attach(whole, binary(level + 1));
      left = std::move(whole);
    }
    return left;
  }

  Syntax with_sign(Syntax (ExpressionParser::*plain)()) {
    const char mark = letter(next());
    if (mark != '+' && mark != '-' && mark != '~' && mark != '!') return (this->*plain)();
    Syntax whole = take_operator(std::string(1, mark == '!' ? '~' : mark));
    // A lone ~ stands for a result that is not wanted.
    if (mark == '~' && (letter(next()) == ',' || letter(next()) == ']')) return whole;
    const Nesting nesting(*this);
    attach(whole, with_sign(plain));
    return whole;
  }

  Syntax power() {
    Syntax left = operand();
    for (bool has_one = false;; has_one = true) {
      const std::string_view word = operator_of(levels);
      const std::size_t quote_length =
          letter(at_) == '\'' ? 1 : (text_.substr(at_).starts_with(".'") ? 2 : 0);
      if (word.empty() && quote_length == 0) return left;
      if (has_one && is_dynare_ && quote_length == 0)
        complain("a^b^c could mean (a^b)^c or a^(b^c). Add the brackets");
      Syntax whole = quote_length > 0 ? start(Kind::operation, "'") : take_operator(word);
      at_ += quote_length;
      attach(whole, std::move(left));
      if (quote_length == 0) attach(whole, with_sign(&ExpressionParser::operand));
      left = std::move(whole);
    }
  }

  Syntax operand() {
    Syntax whole = value();
    while (whole.kind != Kind::number && (!in_list_ || next() == at_)) {
      const char mark = letter(next());
      const bool is_field = mark == '.' && (!word_at(text_, next() + 1).empty() || letter(next() + 1) == '(');
      if (mark != '(' && mark != '{' && !is_field) break;
      Syntax index = start(Kind::index, std::string(1, mark));
      index.offset = whole.offset;
      at_ = next() + 1;
      attach(index, std::move(whole));
      if (!is_field) {
        read_subscripts(index, mark == '(' ? ')' : '}');
      } else {
        attach(index, letter(at_) == '(' ? value() : word(Kind::text));
      }
      whole = std::move(index);
    }
    return whole;
  }

  void read_subscripts(Syntax& index, char closing) {
    const bool was_in_list = std::exchange(in_list_, false);
    while (!take(closing)) {
      if (index.parts.size() > 1 && !take(','))
        complain(fmt::format("a {} or an operator is missing here", closing));
      attach(index, letter(next()) == ':' ? take_operator(":") : expression());
    }
    in_list_ = was_in_list;
  }

  Syntax word(Kind kind) {
    Syntax syntax = start(kind, word_at(text_, next()));
    if (syntax.word.empty()) complain("a number, a name or ( is missing here");
    at_ = syntax.offset + syntax.word.size();
    return syntax;
  }

  Syntax value() {
    const char mark = letter(next());
    if (is_digit(next()) || (mark == '.' && is_digit(next() + 1))) return number();
    if (mark == '\'' || mark == '"') return text(mark);
    if (mark == '[' || mark == '{') return list(mark);
    if (mark == '@') return function();
    if (!take('(')) return word(Kind::name);
    const bool was_in_list = std::exchange(in_list_, false);
    Syntax inner = expression();
    if (!take(')')) complain("a ) or an operator is missing here");
    in_list_ = was_in_list;
    return inner;
  }

  bool is_digit(std::size_t at) const { return std::isdigit(static_cast<unsigned char>(letter(at))) != 0; }

  Syntax number() {
    Syntax syntax = start(Kind::number, "");
    const auto skip_digits = [&] {
      while (is_digit(at_)) ++at_;
    };
    at_ = syntax.offset;
    skip_digits();
    // In 2.*x the point is the operator's, and in 2... it continues the line.
    const bool starts_operator = std::string_view("*/\\^'").find(letter(at_ + 1)) != std::string_view::npos;
    if (letter(at_) == '.' && !text_.substr(at_).starts_with("...") && (is_dynare_ || !starts_operator))
      ++at_;
    skip_digits();
    const std::size_t exponent = at_ + (letter(at_ + 1) == '+' || letter(at_ + 1) == '-' ? 2 : 1);
    if (std::string_view("eEdD").find(letter(at_)) != std::string_view::npos && is_digit(exponent)) {
      at_ = exponent;
      skip_digits();
    }
    std::string digits(text_.substr(syntax.offset, at_ - syntax.offset));
    std::ranges::replace_if(
        digits, [](char digit) { return digit == 'd' || digit == 'D'; }, 'e');
    if (std::from_chars(digits.data(), digits.data() + digits.size(), syntax.value).ec != std::errc())
      syntax.refuse("this number is too large or too small for float64");
    const std::string_view after = word_at(text_, at_);
    if (after.empty()) return syntax;
    // The only letters that may follow a number are those of one of Dynare's dates, such as 2020Q1.
    if (std::string_view("YyAaSsQqMmWw").find(after[0]) == std::string_view::npos ||
        after.find_first_not_of("0123456789", 1) != std::string_view::npos)
      complain("an operator is missing here");
    at_ += after.size();
    return {.kind = Kind::name, .word = "dates", .source = source_, .offset = syntax.offset};
  }

  Syntax text(char mark) {
    Syntax syntax = start(Kind::text, "");
    for (at_ = syntax.offset + 1; letter(at_) != mark || letter(++at_) == mark; ++at_) {
      if (at_ >= text_.size() || text_[at_] == '\n') syntax.refuse("this quote is never closed");
      syntax.word += text_[at_];
    }
    return syntax;
  }

  Syntax list(char opening) {
    Syntax whole = start(Kind::list, std::string(1, opening));
    const char closing = opening == '[' ? ']' : '}';
    at_ = whole.offset + 1;
    const bool was_in_list = std::exchange(in_list_, true);
    for (bool is_closed = false; !is_closed;) {
      Syntax row = start(Kind::list, "");
      while (!(is_closed = take(closing)) && !take(';') && !take('\n')) {
        if (next() == text_.size()) whole.refuse("this {} is never closed", opening);
        if (!take(',')) attach(row, expression());
      }
      if (!row.parts.empty()) attach(whole, std::move(row));
    }
    in_list_ = was_in_list;
    return whole;
  }

  Syntax function() {
    Syntax whole = start(Kind::call, "@");
    at_ = whole.offset + 1;
    if (!take('(')) return word(Kind::call);
    Syntax names = start(Kind::list, "");
    for (; !take(')'); take(',')) attach(names, take('~') ? start(Kind::name, "~") : word(Kind::name));
    attach(whole, std::move(names));
    attach(whole, expression());
    return whole;
  }

  std::shared_ptr<const Source> source_;
  std::string_view text_;
  std::size_t at_;  // just past what has been read
  bool is_dynare_;
  bool in_list_ = false;
  int depth_ = 0;
};

}  // namespace

Syntax parse_expression(const std::shared_ptr<const Source>& source, std::size_t& offset, Dialect dialect) {
  ExpressionParser parser(source, offset, dialect);
  Syntax syntax = parser.expression();
  offset = parser.end();
  return syntax;
}

}  // namespace episweep::dynare::matlab
