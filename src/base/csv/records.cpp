#include "csv/records.hpp"

#include <algorithm>

namespace episweep {
namespace {

// Reads from just after an opening quote, and returns the offset just after the closing one.
std::size_t read_quoted(std::string_view text, std::size_t at, std::string& cell, bool& unclosed) {
  for (;;) {
    const std::size_t closing = text.find('"', at);
    unclosed = closing == std::string_view::npos;
    if (unclosed) return text.size();
    cell += text.substr(at, closing - at);
    at = closing + 1;
    if (!text.substr(at).starts_with('"')) return at;
    cell += text[at++];
  }
}

}  // namespace

bool Record::is_blank() const {
  return !unclosed_quote &&
         std::all_of(cells.begin(), cells.end(), [](const std::string& cell) { return cell.empty(); });
}

void read_record(std::string_view text, std::size_t start, char delimiter, Record& record) {
  std::size_t count = 0;
  std::size_t at = start;
  record.unclosed_quote = false;
  for (bool more = true; more; ++at) {
    if (count == record.cells.size()) record.cells.emplace_back();
    std::string& cell = record.cells[count++];
    cell.clear();
    while (at < text.size() && text[at] == ' ') ++at;
    const bool quoted = at < text.size() && text[at] == '"';
    if (count == 1) record.starts_quoted = quoted;
    if (quoted) at = read_quoted(text, at + 1, cell, record.unclosed_quote);
    const std::size_t plain_start = at;
    while (at < text.size() && text[at] != delimiter && text[at] != '\n') ++at;
    cell += text.substr(plain_start, at - plain_start);
    if (const std::string_view trimmed = trim(cell); trimmed.size() < cell.size())
      cell = std::string(trimmed);
    while (delimiter == ' ' && at < text.size() && text[at] == ' ') ++at;
    more = at < text.size() && text[at] != '\n';
    if (more && delimiter == ' ') --at;
  }
  record.cells.resize(count);
  record.end = std::min(at, text.size());
}

}  // namespace episweep
