// A table for a paper: rounded, with shares in percent, in the style of the package booktabs.
#include <algorithm>
#include <cmath>
#include <map>

#include "export/export.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

// Escapes the text, so that nothing in it is a command, a ligature or an argument of the line before.
std::string latex_text(std::string_view text) {
  static const std::map<char, const char*> spelt{{'\\', "\\textbackslash{}"},
                                                 {'^', "\\textasciicircum{}"},
                                                 {'~', "\\textasciitilde{}"},
                                                 {'<', "\\textless{}"},
                                                 {'>', "\\textgreater{}"},
                                                 {'|', "\\textbar{}"},
                                                 {'[', "{[}"},
                                                 {'*', "{*}"},
                                                 {'`', "\\textasciigrave{}"},
                                                 {'"', "{''}"}};
  std::string safe;
  for (const char letter : text) {
    if (spelt.contains(letter)) {
      safe += spelt.at(letter);
    } else if (std::string_view("{}$&#_%").find(letter) != std::string_view::npos) {
      safe += {'\\', letter};
    } else {
      if (letter == '-' && safe.ends_with('-')) safe += "{}";
      safe += static_cast<unsigned char>(letter) < ' ' || letter == 0x7F ? ' ' : letter;
    }
  }
  return safe;
}

// Returns the units of a column that is shown in percent, and otherwise an empty text.
std::string percent_units(const Table::Column& column) {
  if (column.role == "label") return "";
  if (column.units == "share of initial population") return "% of people";
  const bool is_share = column.is_percentage || column.units.starts_with("share of") ||
                        column.units == "change from pre-epidemic level";
  return is_share ? "%" : "";
}

std::string format_label(double size) { return std::isinf(size) ? "none" : fmt::format("{:.10g}", size); }

// `exponent` is the power of ten of the column's largest value.
std::string format_size(double size, int exponent, bool is_whole) {
  if (!std::isfinite(size)) return "$\\infty$";
  if (exponent < -4 || exponent > 14)
    return fmt::format("{:.3f}$\\times10^{{{}}}$", size / std::pow(10, exponent), exponent);
  if (is_whole || exponent >= 3) return with_commas(std::llround(size));
  return fmt::format("{:.{}f}", size, 3 - exponent);
}

// A column's numbers have the same decimals: enough for four digits of the largest.
Names format_numbers(const Table::Column& column, const std::vector<double>& values) {
  const double scale = percent_units(column).empty() ? 1 : 100;
  double largest = 0;
  bool are_whole = true;
  for (const double value : values) {
    if (!std::isfinite(value)) continue;
    largest = std::max(largest, std::fabs(scale * value));
    are_whole = are_whole && scale * value == std::round(scale * value);
  }
  const int exponent = largest == 0 ? 0 : static_cast<int>(std::floor(std::log10(largest)));
  Names cells;
  for (const double value : values) {
    const std::string digits = column.role == "label"
                                   ? format_label(std::fabs(value))
                                   : format_size(std::fabs(scale * value), exponent, are_whole);
    // What rounds to zero has no sign.
    const bool is_zero = std::isfinite(value) && digits.find_first_of("123456789") >= digits.find('$');
    cells.push_back(std::isnan(value) ? "" : (value < 0 && !is_zero ? "$-$" : "") + digits);
  }
  return cells;
}

// A long name takes several lines.
std::string heading_of(const Table::Column& column) {
  constexpr std::size_t width = 12;
  Names lines{""};
  for (const std::string& word : split(column.name, '_')) {
    if (!lines.back().empty() && lines.back().size() + word.size() >= width) lines.emplace_back();
    lines.back() += (lines.back().empty() ? "" : " ") + word;
  }
  const std::string units = percent_units(column).empty() ? column.units : percent_units(column);
  if (!column.text && !units.empty() && units != "1" && column.role != "label" &&
      !column.name.ends_with(units))
    lines.push_back("(" + units + ")");
  for (std::string& line : lines) line = latex_text(line);
  if (lines.size() == 1) return lines[0];
  return fmt::format(R"(\begin{{tabular}}[b]{{@{{}}{}@{{}}}}{}\end{{tabular}})", column.text ? 'l' : 'r',
                     join(lines, "\\\\"));
}

Table::Block read_whole(const Table& table) {
  constexpr std::size_t most_rows = 1000;
  constexpr std::size_t most_columns = 40;
  if (table.columns.size() > most_columns)
    refuse({}, "a LaTeX table has at most {} columns, and this would have {}. Choose some with --outcome",
           most_columns, table.columns.size());
  Table::Block whole{{}, std::vector<std::vector<double>>(table.columns.size())};
  table.for_each_block([&](const Table::Block& block) {
    whole.scenarios.insert(whole.scenarios.end(), block.scenarios.begin(), block.scenarios.end());
    if (whole.scenarios.size() > most_rows)
      refuse({}, "a LaTeX table has at most {} rows. Choose some with --where", with_commas(most_rows));
    for (std::size_t column = 0; column < whole.columns.size(); ++column)
      whole.columns[column].insert(whole.columns[column].end(), block.columns[column].begin(),
                                   block.columns[column].end());
  });
  return whole;
}

}  // namespace

std::uint64_t export_latex(const Table& table, const Write& write) {
  const Table::Block whole = read_whole(table);
  std::string alignment;
  Names headings;
  std::vector<Names> rows(whole.scenarios.size());
  std::size_t first_total = rows.size();
  for (std::size_t index = 0; index < table.columns.size(); ++index) {
    const Table::Column& column = table.columns[index];
    const std::vector<double>& values = whole.columns[index];
    // A column such as `status` or `doubts` is left out if every row has its usual value.
    const double usual = column.name == "status" ? static_cast<int>(Status::solved) : 0;
    if (column.role == "diagnostic" && column.text &&
        std::ranges::all_of(values, [&](double value) { return value == usual || std::isnan(value); }))
      continue;
    alignment += column.text ? 'l' : 'r';
    headings.push_back(heading_of(column));
    const Names numbers = format_numbers(column, values);
    for (std::size_t row = 0; row < rows.size(); ++row) {
      rows[row].push_back(column.text && !std::isnan(values[row]) ? latex_text(column.text(values[row]))
                                                                  : numbers[row]);
      if (column.text && values[row] < 0) first_total = std::min(first_total, row);
    }
  }
  std::string text = fmt::format(
      "% This needs \\usepackage{{booktabs}}.\n\\begin{{tabular}}{{{}}}\n\\toprule\n{} \\\\\n\\midrule\n",
      alignment, join(headings, " & "));
  for (std::size_t row = 0; row < rows.size(); ++row)
    text += (row == first_total ? "\\midrule\n" : "") + join(rows[row], " & ") + " \\\\\n";
  write(text + "\\bottomrule\n\\end{tabular}\n");
  return rows.size();
}

}  // namespace episweep
