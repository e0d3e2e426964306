// Under a prior a million times wider than the posterior, tempering from the prior itself lags behind its
// target and misses the evidence by tens of log units. So a pilot first finds the posterior, and tempering
// starts from a mixture of a heavy-tailed fit to the pilot and the prior. Any start gives the same posterior
// and evidence.
#include "fit/smc.hpp"

#include <numeric>
#include <optional>
#include <set>
#include <utility>

#include "design/sampler.hpp"
#include "fit/ellipsoid.hpp"
#include "fit/mode_search.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

constexpr double prior_share = 0.15;     // of the starting mixture
constexpr double effective_share = 0.7;  // of the particles, kept by each reweighting
constexpr int polishing_rounds = 30;
constexpr int polishing_batch = 512;
constexpr double polishing = polishing_rounds * polishing_batch;
constexpr double usual_moves = 40;  // of every particle, over all stages

std::size_t pilot_size(std::size_t dimensions) { return std::clamp<std::size_t>(48 * dimensions, 128, 1024); }

double usual_pilot(std::size_t dimensions) {
  return static_cast<double>(pilot_size(dimensions) * (100 + 30 * dimensions));
}

class TemperedSampler {
 public:
  explicit TemperedSampler(const SmcProblem& problem) : problem_(problem), random_(problem.seed) {
    result_.fewest_distinct = problem.particles;
    result_.least_effective = static_cast<double>(problem.particles);
  }

  SmcResult run() {
    constexpr int most_stages = 1000;
    run_pilot();
    draw_from_start();
    while (progress_.temperature < 1) {
      if (++progress_.stage > most_stages)
        fail("the sampler did not reach the posterior in {} stages. Narrow the priors", most_stages);
      reweight_and_resample();
      mix();
    }
    result_.stages = progress_.stage;
    for (const Particle& particle : particles_) {
      result_.particles.push_back(to_unit_cube(particle.logits));
      result_.log_likelihoods.push_back(particle.log_likelihood);
    }
    polish();
    result_.evaluations = progress_.evaluations;
    result_.best = to_unit_cube(best_.logits);
    return result_;
  }

 private:
  // A phase that has outlasted its usual length is taken to need a fifth as much again.
  double count_evaluations_left() const {
    const auto left_of = [](double usual, double done) { return std::max(usual - done, 0.2 * done); };
    const auto done = static_cast<double>(progress_.evaluations - before_phase_);
    const double tempering = usual_moves * static_cast<double>(problem_.particles);
    if (!start_) return left_of(usual_pilot(problem_.dimensions), done) + tempering + polishing;
    return (result_.particles.empty() ? left_of(tempering, done) + polishing : polishing - done);
  }

  void evaluate(Particles& batch) {
    Points points;
    for (const Particle& particle : batch) points.push_back(to_unit_cube(particle.logits));
    progress_.evaluations_left = count_evaluations_left();
    const std::vector<double> values = problem_.log_likelihoods(points, progress_);
    progress_.evaluations += points.size();
    for (std::size_t i = 0; i < batch.size(); ++i) {
      Particle& particle = batch[i];
      particle.log_likelihood = std::isfinite(values[i]) ? values[i] : impossible;
      particle.log_prior = log_uniform_density(particle.logits);
      if (start_)
        particle.log_start = std::log(prior_share * std::exp(particle.log_prior) +
                                      (1 - prior_share) * std::exp(start_->log_density(particle.logits)));
      if (particle.log_likelihood > best_.log_likelihood) best_ = particle;
    }
  }

  // The best of many Sobol' points, stretched to reach the priors' corners, are gathered at the mode and then
  // left to wander until they have the posterior's size.
  void run_pilot() {
    constexpr std::size_t candidates = 4096;
    constexpr double stretch = 2;
    std::vector<int> factors(problem_.dimensions);
    std::iota(factors.begin(), factors.end(), 0);
    const Sampler sampler({Method::sobol, candidates, problem_.seed}, factors);
    particles_.assign(candidates, {Logits(problem_.dimensions)});
    for (std::size_t i = 0; i < candidates; ++i) {
      sampler.point(i, particles_[i].logits);
      for (double& value : particles_[i].logits) value = stretch * std::log(value / (1 - value));
    }
    evaluate(particles_);
    if (best_.logits.empty())
      refuse({}, "none of {} draws from the priors could be solved. Narrow the priors", candidates);
    std::stable_sort(particles_.begin(), particles_.end(), [](const Particle& a, const Particle& b) {
      return a.log_posterior() > b.log_posterior();
    });
    particles_.resize(pilot_size(problem_.dimensions));
    // They can gather short of the mode; wandering spreads them enough to go on.
    double height = impossible;
    for (int round = 0; round < 20; ++round) {
      particles_ = gather_at_mode(
          std::move(particles_), [&](Particles& batch) { evaluate(batch); }, random_);
      const double gain =
          particles_[0].log_posterior() - std::exchange(height, particles_[0].log_posterior());
      // Stragglers would stretch the shape that the proposals take.
      for (std::size_t i = 1; i < particles_.size(); ++i) {
        if (!(particles_[i].log_posterior() > height - 5)) particles_[i] = particles_[random_.below(i)];
      }
      for (int moves = 0; moves < 40; ++moves) move(moves % 2 == 1, 1);
      if (gain < 0.5) break;
    }
    start_.emplace(particles_);
    before_phase_ = progress_.evaluations;
  }

  void draw_from_start() {
    particles_.assign(problem_.particles, {Logits(problem_.dimensions)});
    for (Particle& particle : particles_) {
      if (random_.uniform() >= prior_share) {
        particle.logits = start_->draw(random_);
        continue;
      }
      for (double& value : particle.logits) value = -std::log(1 / random_.uniform() - 1);
    }
    evaluate(particles_);
  }

  // Relative to the heaviest particle's.
  std::vector<double> weights_for(double step, double highest) const {
    std::vector<double> weights;
    for (const Particle& particle : particles_)
      weights.push_back(std::exp(step * (particle.log_heat() - highest)));
    return weights;
  }

  static double effective_size(const std::vector<double>& weights) {
    const double sum = std::accumulate(weights.begin(), weights.end(), 0.0);
    return sum * sum / std::inner_product(weights.begin(), weights.end(), weights.begin(), 0.0);
  }

  // Heats as far as keeps enough effective particles, then resamples systematically.
  void reweight_and_resample() {
    double highest = impossible;
    double wanted = 0;
    for (const Particle& particle : particles_) {
      highest = std::max(highest, particle.log_heat());
      wanted += particle.log_likelihood > impossible ? effective_share : 0;
    }
    if (wanted == 0)
      refuse({}, "none of the {} particles could be solved. Use more, or narrow the priors",
             particles_.size());
    const double rest = 1 - progress_.temperature;
    double step = rest;
    if (effective_size(weights_for(rest, highest)) < wanted) {
      step = 1e-300;
      double too_far = rest;
      for (int halving = 0; halving < 30; ++halving) {
        const double middle = std::sqrt(step) * std::sqrt(too_far);
        (effective_size(weights_for(middle, highest)) >= wanted ? step : too_far) = middle;
      }
    }
    progress_.temperature = step == rest ? 1 : progress_.temperature + step;

    std::vector<double> weights = weights_for(step, highest);
    result_.least_effective = std::min(result_.least_effective, effective_size(weights));
    std::partial_sum(weights.begin(), weights.end(), weights.begin());
    const double spacing = weights.back() / static_cast<double>(particles_.size());
    result_.log_evidence += step * highest + std::log(spacing);
    Particles chosen;
    const double offset = random_.uniform();
    for (std::size_t i = 0; i < particles_.size(); ++i) {
      const double target = std::min((static_cast<double>(i) + offset) * spacing, weights.back());
      chosen.push_back(
          particles_[std::lower_bound(weights.begin(), weights.end(), target) - weights.begin()]);
    }
    particles_ = std::move(chosen);
  }

  // One Metropolis-Hastings move for every particle: a jump to anywhere, or a step from where it is.
  void move(bool jumping, double temperature) {
    const Ellipsoid shape(particles_);
    Particles proposals;
    for (const Particle& particle : particles_) {
      proposals.push_back(
          {jumping ? shape.draw(random_)
                   : shape.step(particle.logits, scale_ * std::exp(2 * random_.uniform() - 1), random_)});
    }
    evaluate(proposals);
    double accepted = 0;
    for (std::size_t i = 0; i < particles_.size(); ++i) {
      const Particle& from = particles_[i];
      const Particle& to = proposals[i];
      double gain = to.log_start - from.log_start + temperature * (to.log_heat() - from.log_heat());
      if (jumping) gain += shape.log_density(from.logits) - shape.log_density(to.logits);
      if (!(std::log(random_.uniform()) < gain)) continue;
      particles_[i] = std::move(proposals[i]);
      accepted += 1 / static_cast<double>(particles_.size());
    }
    if (!jumping) scale_ = std::clamp(scale_ * std::exp(2 * (accepted - 0.25)), 1e-4, 3.0);
  }

  // The largest correlation of a coordinate with what it was in `before`.
  double memory_of(const Particles& before) const {
    double largest = 0;
    for (std::size_t i = 0; i < problem_.dimensions; ++i) {
      double mean = 0;
      for (const Particle& particle : before) mean += particle.logits[i] / static_cast<double>(before.size());
      double moved = 0;
      double spread = 0;
      for (std::size_t p = 0; p < before.size(); ++p) {
        moved += std::pow(particles_[p].logits[i] - before[p].logits[i], 2);
        spread += 2 * std::pow(before[p].logits[i] - mean, 2);
      }
      largest = std::max(largest, spread > 0 ? 1 - moved / spread : 1);
    }
    return largest;
  }

  // Moves until the particles have mostly forgotten where they were; more thoroughly at the end.
  void mix() {
    const bool last = progress_.temperature == 1;
    const Particles before = particles_;
    double memory = 1;
    for (int moves = 0; moves < (last ? 60 : 20) && (moves < 6 || memory > (last ? 0.05 : 0.3)); ++moves) {
      move(moves % 2 == 0, progress_.temperature);
      memory = memory_of(before);
    }
    result_.mixed = memory < 0.8;
    std::set<Logits> distinct;
    for (const Particle& particle : particles_) distinct.insert(particle.logits);
    result_.fewest_distinct = std::min(result_.fewest_distinct, distinct.size());
  }

  // Ever shorter random steps from the likeliest point.
  void polish() {
    const Ellipsoid shape(particles_);
    before_phase_ = progress_.evaluations;
    for (int round = 0; round < polishing_rounds; ++round) {
      Particles proposals(polishing_batch);
      for (Particle& proposal : proposals)
        proposal.logits = shape.step(best_.logits, 0.5 * std::pow(0.87, round), random_);
      evaluate(proposals);
    }
  }

  const SmcProblem& problem_;
  RandomStream random_;
  Particles particles_;
  Particle best_;
  std::optional<Ellipsoid> start_;
  double scale_ = 1;
  std::uint64_t before_phase_ = 0;  // the evaluations before the pilot, the tempering or the polishing
  SmcProgress progress_;
  SmcResult result_;
};

}  // namespace

double usual_evaluations(std::size_t dimensions, std::size_t particles) {
  return usual_pilot(dimensions) + usual_moves * static_cast<double>(particles) + polishing;
}

SmcResult sample_posterior(const SmcProblem& problem) { return TemperedSampler(problem).run(); }

}  // namespace episweep
