#include "show/overlapping_regions.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "built_in/places.hpp"

namespace episweep {
namespace {

// Returns the cells of the cube's regions file, folded. The names of the user's regions are among them.
Names cells_of_regions_file(const Layout& layout) {
  std::string text = layout.get(attribute::file_regions);
  std::ranges::replace_if(
      text, [](char letter) { return std::string_view(",;\t\r").find(letter) != std::string_view::npos; },
      '\n');
  Names cells = split(text, '\n');
  for (std::string& cell : cells) cell = fold(cell);
  return cells;
}

}  // namespace

std::string why_regions_have_no_total(const Layout& layout, const Names& regions) {
  using models::PlaceRelation;
  std::set<std::string> seen;
  for (const std::string& region : regions) {
    if (!seen.insert(fold(region)).second) return fmt::format("{} is there twice", quote(region));
  }
  if (seen.contains("total") && regions.size() > 1) return "one of them is named as their total";
  // Only a place that is known can overlap with another, and a file may have thousands that are not.
  Names known;
  for (const std::string& region : regions) {
    if (models::is_known_place(region)) known.push_back(region);
  }
  const Names users = cells_of_regions_file(layout);
  for (std::size_t i = 0; i < known.size(); ++i) {
    for (std::size_t j = i + 1; j < known.size(); ++j) {
      const std::string pair = fmt::format("{} and {}", quote(known[i]), quote(known[j]));
      const PlaceRelation relation = models::relate_places(known[i], known[j]);
      if (relation == PlaceRelation::same) return pair + " are the same people";
      if (relation == PlaceRelation::one_holds_the_other) return pair + " overlap";
      // Those who list countries themselves mean to add them up.
      if (relation == PlaceRelation::different_countries &&
          !(contains(users, fold(known[i])) && contains(users, fold(known[j]))))
        return pair + " are in different countries";
    }
  }
  return "";
}

}  // namespace episweep
