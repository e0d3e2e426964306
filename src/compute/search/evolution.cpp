#include "search/evolution.hpp"

#include "support/random.hpp"

namespace episweep {
namespace {

// A child starts from its parent drawn towards one of the best, or else from any member, and moves by a part
// of the difference between two others. Past a bound it lands on it, or halfway from its parent.
Numbers breed(const Search& search, const std::vector<Numbers>& ranked, std::size_t parent,
              RandomStream& random) {
  const auto any_of_best = [&](std::size_t count) -> const Numbers& { return ranked[random.below(count)]; };
  const double factor = 0.4 + 0.6 * random.uniform();
  const bool explores = random.uniform() < 0.3;
  const Numbers& leader = any_of_best(explores ? ranked.size() : 1 + ranked.size() / 5);
  const Numbers& plus = any_of_best(ranked.size());
  const Numbers& minus = any_of_best(ranked.size());
  Numbers child = ranked[parent];
  for (std::size_t i = 0; i < child.size(); ++i) {
    const Unknown& unknown = search.unknowns[i];
    double value = std::lerp(child[i], leader[i], explores ? 1 : factor) + factor * (plus[i] - minus[i]);
    const double inside = std::clamp(value, unknown.low, unknown.high);
    if (value != inside) value = random.uniform() < 0.5 ? inside : 0.5 * (inside + child[i]);
    if (unknown.is_whole) value = std::min(std::floor(value + random.uniform()), unknown.high);
    if (random.uniform() < 0.95) child[i] = value;
  }
  return child;
}

bool is_level(const Standing& best, const Standing& other, const Evolution& evolution) {
  if (best.is_feasible() != other.is_feasible()) return false;
  if (!best.is_feasible()) return !(other.miss - best.miss > 1e-8 * best.miss);
  return best.objective - other.objective <=
         evolution.tolerance * (std::fabs(best.objective) + evolution.least_scale);
}

}  // namespace

Coroutine<std::vector<Numbers>> evolve(const Search& search, Judge& judge, Evolution evolution) {
  std::vector<Numbers>& members = evolution.population;
  const int most_generations = 400 * static_cast<int>(search.unknowns.size());
  const int patience = 20 + 5 * static_cast<int>(search.unknowns.size());
  RandomStream random(evolution.seed);
  std::vector<Standing> standings = co_await judge(members, evolution.draws);
  Standing last_gain;
  for (int generation = 0, idle = 0;; ++generation, ++idle) {
    const std::vector<Numbers> unranked = std::exchange(members, {});
    const std::vector<Standing> unranked_standings = std::exchange(standings, {});
    for (const std::size_t index : best_first(unranked_standings)) {
      members.push_back(unranked[index]);
      standings.push_back(unranked_standings[index]);
    }
    // The middle member tells of progress, since the best may be a lucky one.
    if (const Standing& middle = standings[members.size() / 2]; !is_level(middle, last_gain, evolution))
      last_gain = middle, idle = 0;
    if (generation == most_generations || idle == patience ||
        is_level(standings[0], standings[members.size() * 3 / 4], evolution))
      co_return members;
    std::vector<Numbers> children;
    for (std::size_t parent = 0; parent < members.size(); ++parent)
      children.push_back(breed(search, members, parent, random));
    const std::vector<Standing> found = co_await judge(children, evolution.draws);
    for (std::size_t index = 0; index < members.size(); ++index) {
      if (!standings[index].is_better_than(found[index]))
        members[index] = children[index], standings[index] = found[index];
    }
  }
}

}  // namespace episweep
