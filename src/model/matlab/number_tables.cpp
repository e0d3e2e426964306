#include "matlab/number_tables.hpp"

#include <charconv>

#include "matlab/arrays.hpp"

namespace episweep::dynare::matlab {
namespace {

// It keeps the empty parts, except for one at the end.
Names split_keeping_empty(std::string_view text, std::string_view separators) {
  Names parts;
  for (std::size_t start = 0; start < text.size();) {
    const std::size_t end = std::min(text.find_first_of(separators, start), text.size());
    parts.emplace_back(text.substr(start, end - start));
    start = end + 1;
  }
  return parts;
}

Names split_at_runs(std::string_view text, std::string_view separators) {
  Names words = split_keeping_empty(text, separators);
  std::erase(words, "");
  return words;
}

Expr read_cell(const Site& site, const std::string& cell, const std::string& name) {
  const std::optional<double> number = trim(cell).empty() ? 0 : parse_plain_number(cell);
  if (!number) site.place.refuse("{} must hold only numbers, and it has {}", quote(name), quote(cell));
  return site.constant(*number);
}

}  // namespace

std::optional<double> parse_plain_number(std::string_view text) {
  text = trim(text);
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(number) : std::nullopt;
}

Value read_loaded_table(const Site& site, const std::string& text, const std::string& name) {
  Values rows;
  for (std::string line : split(text, '\n')) {
    line.erase(std::min(line.find_first_of("%#"), line.size()));
    for (const std::string& cell : split_keeping_empty(trim(line), ",;")) {
      if (trim(cell).empty()) site.place.refuse("{} has an empty cell. Read it with csvread", quote(name));
    }
    Exprs numbers;
    for (const std::string& word : split_at_runs(line, ",; \t\r"))
      numbers.push_back(read_cell(site, word, name));
    if (!numbers.empty()) rows.push_back(transpose(site, make_column(numbers)));
  }
  return join_arrays(site, rows, false);
}

Value read_delimited_table(const Site& site, const std::string& text, const std::string& name,
                           TableLayout layout) {
  const Names lines = split_keeping_empty(text, "\n");
  bool splits_at_spaces = false;
  std::vector<Exprs> rows;
  std::size_t width = 0;
  for (std::size_t i = layout.skipped_lines; i < lines.size(); ++i) {
    const std::string_view line = trim(lines[i]);
    if (line.empty()) continue;
    if (const std::size_t at = line.find_first_of(",:; \t");
        layout.separator.empty() && at != std::string::npos) {
      splits_at_spaces = line[at] == ' ' || line[at] == '\t';
      layout.separator = splits_at_spaces ? " \t" : std::string(1, line[at]);
    }
    const Names cells = (splits_at_spaces ? split_at_runs : split_keeping_empty)(lines[i], layout.separator);
    Exprs& row = rows.emplace_back();
    for (std::size_t k = layout.skipped_columns; k < cells.size(); ++k)
      row.push_back(read_cell(site, cells[k], name));
    width = std::max(width, row.size());
    site.require_room(static_cast<double>(rows.size()), static_cast<double>(width));
  }
  Value table = site.filled(rows.size(), width, site.constant(0));
  for (std::size_t i = 0; i < rows.size(); ++i) {
    for (std::size_t k = 0; k < rows[i].size(); ++k) table->numbers[k * rows.size() + i] = rows[i][k];
  }
  return table;
}

}  // namespace episweep::dynare::matlab
