#include "csv/cell.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <chrono>
#include <cmath>
#include <map>
#include <string>

#include "support/text.hpp"

namespace episweep {
namespace {

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }
bool all_digits(std::string_view text) { return std::all_of(text.begin(), text.end(), is_digit); }

void replace_all(std::string& text, std::string_view from, std::string_view to) {
  for (std::size_t at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size()))
    text.erase(at, from.size()).insert(at, to);
}

bool strip_prefix(std::string_view& text, std::string_view prefix) {
  const bool found = text.starts_with(prefix);
  if (found) text = trim(text.substr(prefix.size()));
  return found;
}

bool strip_suffix(std::string_view& text, std::string_view suffix) {
  const bool found = text.ends_with(suffix);
  if (found) text = trim(text.substr(0, text.size() - suffix.size()));
  return found;
}

// Returns the digits of a whole number. Its separators, if it has any, must stand every three places.
std::optional<std::string> ungroup(std::string_view text, char separator) {
  if (all_digits(text)) return std::string(text);
  if (text.size() % 4 == 0 || text.front() == '0') return std::nullopt;
  std::string digits;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const bool boundary = (text.size() - i) % 4 == 0;
    if (boundary ? text[i] != separator && text[i] != ' ' : !is_digit(text[i])) return std::nullopt;
    if (!boundary) digits += text[i];
  }
  return digits;
}

template <class T>
std::optional<T> parse_whole_text(std::string_view text) {
  T value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(value) : std::nullopt;
}

// A percentage shifts the exponent, so that 0.7% is exactly the double that 0.007 is.
std::optional<double> read_unsigned(std::string_view text, char decimal_mark, bool percent) {
  int exponent = 0;
  const std::size_t exponent_at = text.find_first_of("eE");
  if (exponent_at != std::string_view::npos) {
    std::string_view digits = text.substr(exponent_at + 1);
    strip_prefix(digits, "+");
    const auto given = parse_whole_text<short>(digits);
    text = text.substr(0, exponent_at);
    if (!given || text.find(decimal_mark == '.' ? ',' : '.') != std::string_view::npos) return std::nullopt;
    exponent = *given;
  }
  const std::size_t mark = std::min(text.find(decimal_mark), text.size());
  const std::string_view fraction = text.substr(std::min(mark + 1, text.size()));
  const auto whole = ungroup(text.substr(0, mark), decimal_mark == '.' ? ',' : '.');
  if (!whole || !all_digits(fraction) || (whole->empty() && fraction.empty())) return std::nullopt;
  return parse_whole_text<double>(*whole + "." + std::string(fraction) + "e" +
                                  std::to_string(exponent - (percent ? 2 : 0)));
}

std::optional<int> month_from_name(std::string_view name) {
  constexpr std::array<std::string_view, 12> english{"jan", "feb", "mar", "apr", "may", "jun",
                                                     "jul", "aug", "sep", "oct", "nov", "dec"};
  constexpr std::array<std::string_view, 12> portuguese{"jan", "fev", "mar", "abr", "mai", "jun",
                                                        "jul", "ago", "set", "out", "nov", "dez"};
  for (int month = 0; month < 12; ++month) {
    if (name.starts_with(english.at(month)) || name.starts_with(portuguese.at(month))) return month + 1;
  }
  return std::nullopt;
}

// Splits a date at its punctuation, and between digits and letters, as Stata's 01mar2020 needs.
Names split_date(std::string_view cell) {
  std::string spaced;
  for (const char letter : fold(cell)) {
    if (!spaced.empty() && is_digit(letter) != is_digit(spaced.back())) spaced += '_';
    spaced += letter;
  }
  Names parts = split(spaced, '_');
  for (const char* filler : {"de", "of", "st", "nd", "rd", "th"}) std::erase(parts, filler);
  return parts;
}

std::string_view without_time_of_day(std::string_view cell) {
  const std::size_t colon = cell.find(':');
  if (colon == std::string_view::npos) return cell;
  // SAS writes a colon straight after the year.
  if (colon >= 4 && all_digits(cell.substr(colon - 4, 4))) return cell.substr(0, colon);
  return cell.substr(0, cell.find_last_of(" T", colon));
}

}  // namespace

NumberReadings read_number(std::string_view cell, bool percent) {
  if (cell.size() > 100) return {};
  std::string plain(cell);
  if (std::any_of(cell.begin(), cell.end(),
                  [](unsigned char byte) { return byte >= 0x80 || byte == '\''; })) {
    if (plain.starts_with('\'')) plain.erase(0, 1);  // a spreadsheet's mark for "keep as text"
    for (const std::string_view space : {"\u00A0", "\u202F", "\u2009", "\u2019", "'"})
      replace_all(plain, space, " ");
    for (const std::string_view minus : {"\u2212", "\u2013"}) replace_all(plain, minus, "-");
  }
  std::string_view text = trim(plain);
  bool negative =
      text.starts_with('(') && text.ends_with(')') && strip_prefix(text, "(") && strip_suffix(text, ")");
  negative = negative || strip_prefix(text, "-");
  for (const std::string_view currency : {"R$", "US$", "$", "\u20AC", "\u00A3"}) {
    if (strip_prefix(text, currency) || strip_suffix(text, currency)) break;
  }
  if (!negative && !strip_prefix(text, "+")) negative = strip_prefix(text, "-");
  percent = strip_suffix(text, "%") || percent;
  NumberReadings readings{read_unsigned(text, '.', percent), read_unsigned(text, ',', percent)};
  if (negative && readings.with_point) readings.with_point = -*readings.with_point;
  if (negative && readings.with_comma) readings.with_comma = -*readings.with_comma;
  return readings;
}

std::optional<int> day_number(int year, int month, int day) {
  if (year < 1000 || year > 9999 || month < 1 || month > 12 || day < 1 || day > 31) return std::nullopt;
  const auto date = std::chrono::year(year) / month / day;
  if (!date.ok()) return std::nullopt;
  return static_cast<int>(std::chrono::sys_days(date).time_since_epoch().count());
}

DateReadings read_date(std::string_view cell) {
  Names parts = split_date(without_time_of_day(cell));
  if (parts.size() == 1 && parts[0].size() == 8)
    parts = {parts[0].substr(0, 4), parts[0].substr(4, 2), parts[0].substr(6)};
  if (parts.size() != 3) return {};
  if (month_from_name(parts[0])) std::swap(parts[0], parts[1]);
  const auto named_month = month_from_name(parts[1]);
  const auto first = parse_whole_text<int>(parts[0]);
  const auto second = named_month ? named_month : parse_whole_text<int>(parts[1]);
  const auto third = parse_whole_text<int>(parts[2]);
  if (!first || !second || !third) return {};
  if (parts[0].size() == 4) return {day_number(*first, *second, *third), day_number(*first, *second, *third)};
  const int year = parts[2].size() == 2 ? *third + (*third < 70 ? 2000 : 1900) : *third;
  const auto day_first = day_number(year, *second, *first);
  return {day_first, named_month ? day_first : day_number(year, *first, *second)};
}

bool is_date(std::string_view cell) {
  const DateReadings readings = read_date(cell);
  return readings.day_first || readings.month_first;
}

std::optional<std::string> explain_calendar_period(std::string_view cell) {
  static const std::map<std::string, std::string> periods{
      {"w", "week"}, {"m", "month"}, {"q", "quarter"}, {"h", "half-year"}};
  const Names parts = split_date(cell);
  if (parts.size() != 3 || parts[0].size() != 4 || !all_digits(parts[0]) || !periods.contains(parts[1]))
    return std::nullopt;
  return fmt::format(
      "{0} is a whole {1}, and does not say on which day its value was observed. Give a column of dates. In "
      "Stata, `generate day = dof{2}(VARIABLE + 1) - 1` and `format day %td` give each {1}'s last day",
      quote(cell), periods.at(parts[1]), parts[1]);
}

bool is_gap(std::string_view cell) {
  if (cell.size() == 2 && cell[0] == '.' && cell[1] >= 'a' && cell[1] <= 'z')
    return true;  // Stata's .a to .z
  if (!cell.empty() && is_digit(cell.back())) return false;
  return cell == "\u2013" || cell == "\u2014" ||
         contains({"", "na", "n_a", "nan", "null", "n_d"}, fold(cell));
}

}  // namespace episweep
