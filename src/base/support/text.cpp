#include "support/text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <numeric>

#include "support/look_alikes.hpp"

namespace episweep {
namespace {

constexpr std::string_view no_break_space = "\xC2\xA0";

// Returns the Levenshtein distance.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      const std::size_t replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

}  // namespace

std::string_view trim(std::string_view text) {
  const auto is_space = [](char letter) { return letter == ' ' || (letter >= '\t' && letter <= '\r'); };
  for (std::size_t before = text.size() + 1; text.size() < before;) {
    before = text.size();
    if (!text.empty() && is_space(text.front())) text.remove_prefix(1);
    if (!text.empty() && is_space(text.back())) text.remove_suffix(1);
    if (text.starts_with(no_break_space)) text.remove_prefix(2);
    if (text.ends_with(no_break_space)) text.remove_suffix(2);
  }
  return text;
}

Names split(std::string_view text, char separator) {
  Names parts;
  for (std::size_t start = 0; start < text.size();) {
    const std::size_t end = std::min(text.find(separator, start), text.size());
    if (end > start) parts.emplace_back(text.substr(start, end - start));
    start = end + 1;
  }
  return parts;
}

std::string join(const Names& names, std::string_view separator) {
  std::string text;
  for (const std::string& name : names) {
    if (&name != names.data()) text += separator;
    text += name;
  }
  return text;
}

bool contains(const Names& names, std::string_view name) {
  return std::find(names.begin(), names.end(), name) != names.end();
}

bool is_identifier(std::string_view text) {
  return !text.empty() && std::isalpha(static_cast<unsigned char>(text[0])) != 0 &&
         std::all_of(text.begin(), text.end(),
                     [](unsigned char letter) { return std::isalnum(letter) != 0 || letter == '_'; });
}

std::string fold(std::string_view text) {
  // These are U+00C0 to U+00DF without their accents. The lower-case letters follow in the same order.
  constexpr std::string_view plain = "aaaaaaaceeeeiiiidnooooo_ouuuuyty";
  std::string folded;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const auto byte = static_cast<unsigned char>(text[i]);
    const auto next = static_cast<unsigned char>(i + 1 < text.size() ? text[i + 1] : 0);
    char letter = text[i];
    if (byte < 0x80) {
      letter = std::isalnum(byte) != 0 ? static_cast<char>(std::tolower(byte)) : '_';
    } else if (byte == 0xC3 || text.substr(i).starts_with(no_break_space)) {
      letter = byte == 0xC3 ? plain[next % 32] : '_';
      ++i;
    } else if (byte == 0xCC) {  // a combining accent, as macOS writes them
      ++i;
      continue;
    }
    if (letter != '_' || (!folded.empty() && folded.back() != '_')) folded += letter;
  }
  if (folded.ends_with('_')) folded.pop_back();
  return folded;
}

std::string suggest(std::string_view given, const Names& valid) {
  constexpr std::size_t longest_list = 32;
  const std::string folded = fold(given.substr(0, 200));
  const std::string* nearest = nullptr;
  std::size_t least = std::max<std::size_t>(2, folded.size() / 3) + 1;
  for (const std::string& name : valid) {
    const std::string candidate = fold(name);
    const bool part = folded.size() >= 4 && candidate.find(folded) != std::string::npos;
    const std::size_t distance = std::min<std::size_t>(edit_distance(folded, candidate), part ? 2 : 1000);
    if (distance < least && distance < candidate.size()) {
      least = distance;
      nearest = &name;
    }
  }
  Names shown(valid.begin(),
              valid.begin() + static_cast<std::ptrdiff_t>(std::min(valid.size(), longest_list)));
  if (valid.size() > longest_list) shown.emplace_back("...");
  const std::string hidden = name_look_alike(given);
  return (hidden.empty() ? "" : hidden + ". ") +
         (nearest == nullptr ? "Use one of: " + join(shown)
                             : fmt::format("Did you mean {}?{}", quote(*nearest),
                                           valid.size() <= 10 ? " The choices are: " + join(shown) : ""));
}

std::string quote(std::string_view text) {
  std::size_t length = std::min<std::size_t>(text.size(), 120);
  while (length > 0 && length < text.size() && (static_cast<unsigned char>(text[length]) & 0xC0U) == 0x80)
    --length;
  std::string shown(text.substr(0, length));
  std::replace_if(
      shown.begin(), shown.end(), [](unsigned char letter) { return letter < ' ' || letter == 0x7F; }, '?');
  return fmt::format("'{}{}'", shown, length < text.size() ? "..." : "");
}

std::string shell_quote(std::string_view text) {
  const auto is_plain = [](unsigned char letter) {
    return std::isalnum(letter) != 0 ||
           std::string_view("_-./=,:+@").find(static_cast<char>(letter)) != std::string_view::npos;
  };
  if (!text.empty() && std::all_of(text.begin(), text.end(), is_plain)) return std::string(text);
  std::string quoted = "'";
  for (const char letter : text) quoted += letter == '\'' ? std::string("'\\''") : std::string(1, letter);
  return quoted + "'";
}

std::string with_commas(std::uint64_t count) {
  std::string digits = std::to_string(count);
  for (std::size_t end = digits.size(); end > 3; end -= 3) digits.insert(end - 3, ",");
  return digits;
}

std::string count_of(std::uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", with_commas(count), noun, count == 1 ? "" : "s");
}

std::string format_number(double value) {
  if (std::isnan(value)) return "-";
  if (std::isinf(value)) return "none";
  const double size = std::fabs(value);
  if (size >= 1e4 && size < 1e15) return (value < 0 ? "-" : "") + with_commas(std::llround(size));
  return fmt::format("{:.5g}", value == 0 ? 0.0 : value);
}

std::string format_bytes(double bytes) {
  const char* unit = "bytes";
  for (const char* larger : {"kB", "MB", "GB", "TB", "PB"}) {
    if (bytes < 999.5) break;
    bytes /= 1000;
    unit = larger;
  }
  return fmt::format("{:.3g} {}", bytes, unit);
}

std::string format_duration(double seconds) {
  if (seconds < 0.1) return fmt::format("{:.2g} ms", seconds * 1000);
  if (seconds < 100) return fmt::format("{:.1f} s", seconds);
  if (seconds < 6000) return fmt::format("{:.0f} min", seconds / 60);
  return fmt::format("{:.1f} h", seconds / 3600);
}

}  // namespace episweep
