// What is known of the places that regions are named for, so that no people are counted twice.
#pragma once

#include <string_view>

namespace episweep::models {

enum class PlaceRelation {
  apart,  // or not known
  same,
  one_holds_the_other,
  different_countries
};

// The names are those of regions, such as "RJ", "Rio de Janeiro", "RJ-published" or "Brazil".
bool is_known_place(std::string_view name);
PlaceRelation relate_places(std::string_view first, std::string_view second);

}  // namespace episweep::models
