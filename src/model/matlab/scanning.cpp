// Finds MATLAB's comments, words and spaces.
#include <algorithm>

#include "matlab/statement.hpp"

namespace episweep::dynare::matlab {
namespace {

bool is_word_letter(unsigned char letter) { return std::isalnum(letter) != 0 || letter == '_'; }

std::size_t rest_of_line(std::string_view rest) { return std::min(rest.find('\n'), rest.size()); }

// Returns the length of a quoted text with its marks, or 1 if it is never closed.
std::size_t quoted_length(std::string_view rest) {
  for (std::size_t at = 1; at < rest.size() && rest[at] != '\n'; ++at) {
    if (rest[at] != rest[0]) continue;
    if (at + 1 == rest.size() || rest[at + 1] != rest[0]) return at + 1;
    ++at;
  }
  return 1;
}

// A block comment runs from a line that has only %{ to the end of the line that matches it.
std::size_t block_comment_length(std::string_view rest) {
  int depth = 0;
  for (std::size_t at = 0; at < rest.size(); ++at) {
    const std::string_view line = rest.substr(at, rest_of_line(rest.substr(at)));
    depth += trim(line) == "%{" ? 1 : (trim(line) == "%}" ? -1 : 0);
    at += line.size();
    if (depth == 0) return at;
  }
  return rest.size();
}

// Returns 0 if no comment starts here.
std::size_t comment_length(const Source& source, std::size_t at, bool is_mod_file) {
  const std::string_view rest = std::string_view(source.text).substr(at);
  if (rest.starts_with("\xC2\xA0")) return 2;  // a no-break space
  if (!is_mod_file && rest.starts_with("%{")) {
    const std::size_t before = at == 0 ? std::string::npos : source.text.find_last_not_of(" \t", at - 1);
    if (before == std::string::npos || source.text[before] == '\n') return block_comment_length(rest);
  }
  if (rest[0] == '%' || (is_mod_file ? rest.starts_with("//") : rest[0] == '#')) return rest_of_line(rest);
  if (!is_mod_file || !rest.starts_with("/*")) return 0;
  if (rest.find("*/", 2) == std::string_view::npos)
    source.refuse_at(at, "this comment is never closed. Add */");
  return rest.find("*/", 2) + 2;
}

}  // namespace

Source without_comments(Source source, bool is_mod_file) {
  std::string& text = source.text;
  const auto blank = [&](std::size_t at, std::size_t length) {
    std::replace_if(
        &text[at], &text[at] + length, [](char letter) { return letter != '\n'; }, ' ');
  };
  for (std::size_t at = 0, length = 0; at < text.size(); at += length) {
    const std::string_view rest = std::string_view(text).substr(at);
    const bool follows_value = at > 0 && (is_word_letter(text[at - 1]) ||
                                          std::string_view(")]}.'").find(text[at - 1]) != std::string::npos);
    if ((rest[0] == '\'' && !follows_value) || rest[0] == '"' || (rest[0] == '$' && is_mod_file)) {
      length = quoted_length(rest);
    } else if (rest.starts_with("...")) {
      length = rest_of_line(rest);
      blank(at + 3, length - 3);
    } else {
      length = comment_length(source, at, is_mod_file);
      blank(at, length);
      length = std::max<std::size_t>(length, 1);
    }
  }
  return source;
}

std::string_view word_at(std::string_view text, std::size_t offset) {
  const std::string_view rest = text.substr(std::min(offset, text.size()));
  if (rest.empty() || std::isdigit(static_cast<unsigned char>(rest[0])) != 0) return {};
  return rest.substr(0, std::find_if_not(rest.begin(), rest.end(), is_word_letter) - rest.begin());
}

std::size_t skip_spaces(std::string_view text, std::size_t offset, bool and_lines) {
  while (true) {
    offset = std::min(text.find_first_not_of(and_lines ? " \t\r\f\v\n" : " \t\r\f\v", offset), text.size());
    if (!text.substr(offset).starts_with("...")) return offset;
    offset = std::min(text.find('\n', offset), text.size() - 1) + 1;
  }
}

}  // namespace episweep::dynare::matlab
