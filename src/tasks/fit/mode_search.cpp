#include "fit/mode_search.hpp"

namespace episweep {

Particles gather_at_mode(Particles population, const Evaluate& evaluate, RandomStream& random) {
  constexpr int most_generations = 3000;
  const std::size_t size = population.size();
  for (int generation = 0; generation < most_generations; ++generation) {
    std::stable_sort(population.begin(), population.end(), [](const Particle& a, const Particle& b) {
      return a.log_posterior() > b.log_posterior();
    });
    if (population[0].log_posterior() - population[size * 9 / 10].log_posterior() < 1) break;
    Particles trials;
    for (const Particle& parent : population) {
      // Towards one of the better half, and along the difference of two others.
      const Logits& leader = population[random.below(size / 2)].logits;
      const Logits& one = population[random.below(size)].logits;
      const Logits& other = population[random.below(size)].logits;
      const double weight = 0.3 + 0.7 * random.uniform();
      const double crossover = random.uniform() < 0.7 ? 1 : 0.5;
      Logits& trial = trials.emplace_back(Particle{parent.logits}).logits;
      for (std::size_t i = 0; i < trial.size(); ++i) {
        if (random.uniform() < crossover) trial[i] += weight * (leader[i] - trial[i] + one[i] - other[i]);
      }
    }
    evaluate(trials);
    for (std::size_t i = 0; i < size; ++i) {
      if (trials[i].log_posterior() > population[i].log_posterior()) population[i] = std::move(trials[i]);
    }
  }
  return population;
}

}  // namespace episweep
