#include "csv/heading.hpp"

#include <algorithm>
#include <cctype>
#include <map>

#include "support/text.hpp"

namespace episweep {
namespace {

Names words_of(std::string_view text) { return split(fold(text), '_'); }

std::optional<std::string> time_unit_of(const std::string& word) {
  static const std::map<std::string, Names> spellings{
      {"minute", {"minute", "minutes", "mins", "minuto", "minutos"}},
      {"hour", {"hour", "hours", "hourly", "hrs", "hora", "horas"}},
      {"day", {"day", "days", "daily", "dia", "dias", "diario", "diaria"}},
      {"week", {"week", "weeks", "weekly", "semana", "semanas", "semanal"}},
      {"month", {"month", "months", "monthly", "mes", "meses", "mensal"}},
      {"year", {"year", "years", "yearly", "annual", "annum", "ano", "anos", "anual"}}};
  for (const auto& [unit, words] : spellings) {
    if (contains(words, word)) return unit;
  }
  return std::nullopt;
}

// Returns whether the word is like 1000, 000s, x1000, 100k or 1e6.
bool is_power_of_ten(std::string_view word) {
  if (word.starts_with('x')) word.remove_prefix(1);
  if (word.starts_with("1e") || word.starts_with("10e"))
    return word.find_first_not_of("0123456789e") == std::string_view::npos;
  if (word.ends_with('k') || word.ends_with('s')) word.remove_suffix(1);
  if (word.starts_with('1')) word.remove_prefix(1);
  return word.size() >= 2 && word.find_first_not_of('0') == std::string_view::npos;
}

bool names_a_scale(std::string_view remark) {
  static const Names scales = split(
      "hundred hundreds thousand thousands million millions billion billions trillion trillions mil milhar "
      "milhares "
      "milhao milhoes bilhao bilhoes k m mn mm mi bn bi permille mille ppm bp bps basis log logs ln log10 "
      "logit",
      ' ');
  const Names words = words_of(remark);
  return remark.find("\u2030") != std::string_view::npos || remark.find("10^") != std::string_view::npos ||
         std::any_of(words.begin(), words.end(),
                     [](const std::string& word) { return contains(scales, word) || is_power_of_ten(word); });
}

// A sign that follows a number, as in "95% bound", is no unit.
bool names_percent(std::string_view cell, std::string_view remark) {
  for (std::size_t at = cell.find('%'); at != std::string_view::npos; at = cell.find('%', at + 1)) {
    const std::size_t before = at == 0 ? std::string_view::npos : cell.find_last_not_of(' ', at - 1);
    const bool after_number =
        before != std::string_view::npos && std::isdigit(static_cast<unsigned char>(cell[before])) != 0;
    // A name may end in a digit, as in "effect_2 %".
    if (!after_number || remark.find('%') == std::string_view::npos) return true;
  }
  const std::string words = "_" + fold(remark) + "_";
  const Names spellings{"_percent_",   "_percentage_", "_per_cent_",  "_pct_",
                        "_por_cento_", "_porcento_",   "_percentual_"};
  return std::any_of(spellings.begin(), spellings.end(), [&](const std::string& spelling) {
    const std::size_t at = words.find(spelling);
    return at != std::string::npos &&
           (at == 0 || std::isdigit(static_cast<unsigned char>(words[at - 1])) == 0);
  });
}

}  // namespace

Heading::Heading(std::string_view cell) : written(cell), bare_name(cell.substr(0, cell.find_first_of("(["))) {
  const std::string_view remark = cell.substr(bare_name.size());
  in_percent = names_percent(cell, remark);
  is_scaled = names_a_scale(remark);
  for (const std::string& word : words_of(remark)) {
    if (!time_unit) time_unit = time_unit_of(word);
  }
}

bool mentions_time_unit(std::string_view text, std::string_view unit) {
  const Names words = words_of(text);
  return std::any_of(words.begin(), words.end(),
                     [&](const std::string& word) { return time_unit_of(word) == unit; });
}

}  // namespace episweep
