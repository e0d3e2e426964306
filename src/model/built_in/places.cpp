#include "built_in/places.hpp"

#include <map>

#include "built_in/npi_yll/npi_yll.hpp"

namespace episweep::models {
namespace {

struct KnownPlace {
  std::string country;
  std::string state;  // empty for the whole country
};

// They are listed by their folded names.
std::map<std::string, KnownPlace> list_places() {
  std::map<std::string, KnownPlace> places{{"rj_published", {"BR", "RJ"}}};
  for (const char* name : {"br", "bra", "brazil", "brasil"}) places[name] = {"BR", ""};
  for (const char* name : {"us", "usa", "united_states"}) places[name] = {"US", ""};
  for (const Region& state : npi_yll::brazilian_states())
    places[fold(state.name)] = places[fold(state.full_name)] = {"BR", state.name};
  return places;
}

const KnownPlace* find_place(std::string_view name) {
  static const std::map<std::string, KnownPlace> places = list_places();
  const auto found = places.find(fold(name));
  return found == places.end() ? nullptr : &found->second;
}

}  // namespace

bool is_known_place(std::string_view name) { return find_place(name) != nullptr; }

PlaceRelation relate_places(std::string_view first, std::string_view second) {
  if (!is_known_place(first) || !is_known_place(second)) return PlaceRelation::apart;
  const KnownPlace& a = *find_place(first);
  const KnownPlace& b = *find_place(second);
  if (a.country != b.country) return PlaceRelation::different_countries;
  if (a.state == b.state) return PlaceRelation::same;
  return a.state.empty() || b.state.empty() ? PlaceRelation::one_holds_the_other : PlaceRelation::apart;
}

}  // namespace episweep::models
