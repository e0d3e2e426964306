#include "support/text_table.hpp"

#include <algorithm>

namespace episweep {
namespace {

std::size_t letter_count(const std::string& utf8) {
  return std::count_if(utf8.begin(), utf8.end(), [](unsigned char byte) { return (byte & 0xC0U) != 0x80; });
}

}  // namespace

std::string TextTable::render() const {
  std::vector<std::size_t> widths;
  for (const Names& row : rows_) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t column = 0; column < row.size(); ++column)
      widths[column] = std::max(widths[column], letter_count(row[column]));
  }
  std::string text;
  for (const Names& row : rows_) {
    std::string line;
    for (std::size_t column = 0; column < row.size(); ++column) {
      const std::string padding(widths[column] - letter_count(row[column]), ' ');
      line += "  " + (column < text_columns_ ? row[column] + padding : padding + row[column]);
    }
    text += line.erase(line.find_last_not_of(' ') + 1) + '\n';
  }
  return text;
}

}  // namespace episweep
