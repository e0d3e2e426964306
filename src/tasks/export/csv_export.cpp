#include "export/export.hpp"

#include <fmt/format.h>

#include <array>
#include <charconv>
#include <cmath>

namespace episweep {
namespace {

// Appends the shortest text that reads back as the same number, or nothing for NaN.
void append_number(std::string& text, double value, Storage storage) {
  if (std::isnan(value)) return;
  std::array<char, 32> digits{};
  char* end = nullptr;
  if (value == std::floor(value) && std::fabs(value) < 1e15) {
    end = std::to_chars(digits.begin(), digits.end(), static_cast<std::int64_t>(value)).ptr;
  } else if (storage == Storage::float32) {
    end = std::to_chars(digits.begin(), digits.end(), static_cast<float>(value)).ptr;
  } else {
    end = std::to_chars(digits.begin(), digits.end(), value).ptr;
  }
  text.append(digits.data(), end);
}

}  // namespace

std::string csv_text(std::string_view text) {
  const bool formula =
      text.starts_with('\t') || text.starts_with('\r') || trim(text).substr(0, 1).find_first_of("=+-@") == 0;
  std::string cell = (formula ? "'" : "") + std::string(text);
  if (cell.find_first_of(",;\"\t\r\n") == std::string::npos) return cell;
  std::string quoted = "\"";
  for (const char letter : cell) quoted.append(letter == '"' ? 2 : 1, letter);
  return quoted + '"';
}

std::uint64_t export_csv(const Table& table, const Write& write) {
  Names header;
  for (const Table::Column& column : table.columns) header.push_back(csv_text(column.name));
  write(join(header, ",") + "\n");
  std::uint64_t written = 0;
  table.for_each_block([&](const Table::Block& block) {
    std::string text;
    for (std::size_t row = 0; row < block.scenarios.size(); ++row, text.back() = '\n') {
      for (std::size_t index = 0; index < table.columns.size(); ++index, text += ',') {
        const Table::Column& column = table.columns[index];
        const double value = block.columns[index][row];
        if (!column.text) append_number(text, value, column.storage);
        if (column.text && !std::isnan(value)) text += csv_text(column.text(value));
      }
    }
    write(text);
    written += block.scenarios.size();
  });
  return written;
}

}  // namespace episweep
