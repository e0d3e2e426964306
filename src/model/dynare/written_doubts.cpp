#include "dynare/written_doubts.hpp"

#include "dynare/cursor.hpp"

namespace episweep::dynare {
namespace {

constexpr std::string_view doubt_mark = "// episweep doubt ";

// Calls visit(line, offset) for each line, including its line end.
template <class Visit>
void for_each_line(std::string_view text, Visit visit) {
  for (std::size_t start = 0, end = 0; start < text.size(); start = end) {
    end = std::min(text.find('\n', start), text.size() - 1) + 1;
    visit(text.substr(start, end - start), start);
  }
}

}  // namespace

std::vector<WrittenDoubt> read_written_doubts(const Source& text) {
  std::vector<WrittenDoubt> doubts;
  for_each_line(text.text, [&](std::string_view line, std::size_t offset) {
    line = trim(line);
    if (!line.starts_with(doubt_mark)) return;
    const std::string& where = text.where(offset);
    Cursor cursor(std::make_shared<const Source>(Source{std::string(line), {{0, where}}}), doubt_mark.size());
    const std::string name = cursor.name("the doubt's name").word;
    cursor.expect('=');
    if (cursor.peek() != '"')
      cursor.refuse(R"(a doubt's condition is in double quotes, as in "last(path_I) > 1e-4")");
    const std::string condition = cursor.quoted('"');
    doubts.push_back({name, condition, std::string(line.substr(cursor.offset())), where});
  });
  return doubts;
}

std::string without_written_doubts(std::string_view text) {
  std::string rest;
  for_each_line(text, [&](std::string_view line, std::size_t /*offset*/) {
    if (!trim(line).starts_with(doubt_mark)) rest += line;
  });
  return rest;
}

}  // namespace episweep::dynare
