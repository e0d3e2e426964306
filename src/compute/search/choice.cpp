// A few parameters may have many local optima, so the search looks at points all over their bounds, and
// climbs from the best that lie apart. Where that gives no certificate, or some parameter moves in steps,
// populations evolve until a fresh one finds nothing better. A small range of whole numbers is searched
// outright.
#include "search/choice.hpp"

#include <set>

#include "search/certification.hpp"
#include "search/evolution.hpp"
#include "search/kinked_optimum.hpp"
#include "search/neighbours.hpp"
#include "search/parameter_climbs.hpp"
#include "support/random.hpp"

namespace episweep {
namespace {

class Chooser {
 public:
  explicit Chooser(TrialQueue& queue) : queue_(queue) {}

  Coroutine<Finding> run() {
    const bool is_outright = std::ranges::all_of(search_.unknowns, &Unknown::is_whole) &&
                             count_whole_points(search_) <= affordable(4096, 256);
    sample_ = is_outright
                  ? box_around(search_, queue_.layout().start(), kernels::infinity)
                  : spread_points(search_, static_cast<int>(affordable(
                                               std::min(32 * count_ * (count_ + 1), 1024), 16 * count_)));
    queue_.expect(static_cast<double>(sample_.size()) +
                  (is_outright ? 0 : trials_of_climbs() + (has_steps_ ? 2 * trials_of_evolution() : 0)));
    standings_ = co_await judge_(sample_, queue_.draws());
    order_ = best_first(standings_);
    best_.point = sample_[order_[0]];
    best_.standing = standings_[order_[0]];
    Finding finding;
    finding.point = queue_.layout().start();
    if (std::isinf(best_.standing.miss)) co_return finding;
    bool is_settled = is_outright;
    if (!is_outright) is_settled = co_await improve();
    // The search for controls is made again at this point, and reports its own miss.
    if (std::isnan(best_.standing.objective)) co_return Finding{Verdict::optimal, best_.point};
    if (!best_.standing.is_feasible()) co_return co_await judge_.report_miss(best_.point);
    finding.point = best_.point;
    finding.verdict = Verdict::unfinished;
    if (!is_settled) co_return finding;
    finding.verdict = Verdict::optimal;
    finding.objective = best_.standing.objective;
    finding.prices = best_.prices;
    finding = co_await certify(queue_, judge_, finding, standings_, climbs_.least_scale);
    if (finding.verdict != Verdict::optimal || !climbs_.can_move()) co_return finding;
    finding.is_on_kink = !best_.is_certified;
    if (best_.is_certified)
      finding.is_on_kink = co_await is_peaked(queue_, judge_, best_.point, best_.standing.objective);
    if (finding.is_on_kink)
      finding.loosened_prices =
          co_await price_by_loosening(queue_, judge_, finding.point, climbs_.least_scale);
    co_return finding;
  }

 private:
  // Returns how many points to try, where one cheap draw would take `usual`.
  double affordable(double usual, double least) const {
    const double share = std::min(1.0, 64 / static_cast<double>(queue_.draws()));
    return std::max(least, usual * share * (search_.inner_miss >= 0 ? 0.25 : 1));
  }

  // These two are about what is usual, for the estimate of the time left.
  double trials_of_climbs() const {
    return 24.0 * count_ + (climbs_.can_move() ? 8.0 * (count_ + 1) * (count_ + 2) : 0);
  }
  double trials_of_evolution() const { return 25.0 * population_size(); }

  int population_size() const { return 16 + 12 * count_; }

  // Returns true if it ends where nothing nearby is better.
  Coroutine<bool> improve() {
    constexpr int most_rounds = 8;
    co_await find_least_scale();
    const std::vector<Numbers> starts = choose_starts();
    co_await climb_from(starts);
    if (!has_steps_ && best_.is_certified && best_.standing.is_feasible()) {
      const bool has_gained = co_await look_nearby();
      if (!has_gained) co_return true;
    }
    for (int round = 0; round < most_rounds; ++round) {
      const Standing before = best_.standing;
      queue_.expect((round == 0 ? 2 : 1) * trials_of_evolution());
      co_await find_least_scale();
      co_await evolve_and_polish(round);
      co_await look_nearby();
      if (round > 0 && !is_clearly_better(best_.standing, before)) co_return true;
    }
    co_return false;
  }

  // An objective near 0 is measured against how it changes nearby. Far away it may be huge.
  Coroutine<bool> find_least_scale() {
    std::vector<Numbers> points;
    for (std::size_t i = 0; i < best_.point.size(); ++i) {
      const Unknown& unknown = search_.unknowns[i];
      const double step = 0.1 * size_of(unknown, best_.point[i]);
      for (const double sign : {-1.0, 1.0})
        points.emplace_back(best_.point)[i] = std::clamp(
            best_.point[i] + sign * (unknown.is_whole ? std::ceil(step) : step), unknown.low, unknown.high);
    }
    const std::vector<Standing> standings = co_await judge_(points, queue_.draws());
    climbs_.least_scale = 0;
    for (const Standing& standing : standings)
      climbs_.least_scale =
          std::fmax(climbs_.least_scale, 1e-6 * std::fabs(standing.objective - best_.standing.objective));
    co_return true;
  }

  bool is_clearly_better(Standing standing, const Standing& other, double share = 1e-7) const {
    standing.objective -= share * (std::fabs(standing.objective) + climbs_.least_scale);
    standing.miss *= 1 + 10 * share;
    return standing.is_better_than(other);
  }

  // Of two that are as good, the one with a certificate is kept, and the other's prices stand if it has none.
  bool consider(const Candidate& candidate) {
    const bool gains = is_clearly_better(candidate.standing, best_.standing, 1e-8);
    const bool ties = !gains && !is_clearly_better(best_.standing, candidate.standing, 1e-8);
    const bool is_preferred = candidate.is_certified == best_.is_certified
                                  ? candidate.standing.is_better_than(best_.standing)
                                  : candidate.is_certified;
    if (!gains && !(ties && is_preferred)) return false;
    const bool keeps_prices =
        candidate.prices.empty() && !is_clearly_better(candidate.standing, best_.standing, 1e-6);
    const Numbers prices = keeps_prices ? best_.prices : candidate.prices;
    best_ = candidate;
    best_.prices = prices;
    return gains;
  }

  Coroutine<bool> climb_from(const std::vector<Numbers>& starts) {
    const std::vector<Candidate> found = co_await climbs_.from(starts);
    bool has_gained = false;
    for (const Candidate& candidate : found) has_gained = consider(candidate) || has_gained;
    co_return has_gained;
  }

  // Returns the best few points that are not near a better one. One that misses a cap may lie nearest to the
  // optimum, so the best objective is among them too.
  std::vector<Numbers> choose_starts() const {
    const double radius = std::min(0.3, 2 * std::pow(static_cast<double>(sample_.size()), -1.0 / count_));
    const auto most = static_cast<std::size_t>(affordable(3 + std::min(count_, 5), 3));
    std::vector<Numbers> starts;
    std::size_t highest = order_[0];
    for (auto ranked = order_.begin(); ranked != order_.end() && !std::isnan(standings_[*ranked].objective);
         ++ranked) {
      const auto is_near = [&](std::size_t other) {
        return distance(sample_[*ranked], sample_[other]) < radius;
      };
      if (starts.size() < most && std::none_of(order_.begin(), ranked, is_near))
        starts.push_back(sample_[*ranked]);
      if (standings_[*ranked].objective > standings_[highest].objective) highest = *ranked;
    }
    if (highest != order_[0]) starts.push_back(sample_[highest]);
    return starts;
  }

  // Returns it as a share of the bounds.
  double distance(const Numbers& a, const Numbers& b) const {
    double most = 0;
    for (std::size_t i = 0; i < a.size(); ++i)
      most = std::max(most, std::fabs(a[i] - b[i]) / (search_.unknowns[i].high - search_.unknowns[i].low));
    return most;
  }

  // Along a cap, a neighbour could gain by exceeding it a little, which does not count.
  Coroutine<bool> look_nearby() {
    const std::vector<Numbers> points = nearby_points(search_, best_.point);
    const std::vector<Standing> standings = co_await judge_(points, queue_.draws());
    const Standing before = best_.standing;
    for (std::size_t index = 0; index < points.size(); ++index) {
      if (standings[index].excess <= before.excess && is_clearly_better(standings[index], best_.standing))
        consider({points[index], standings[index]});
    }
    co_return is_clearly_better(best_.standing, before);
  }

  // The first population is the sample's best, and the second is fresh. Later ones lie around the best point.
  std::vector<Numbers> first_population(int round) const {
    const std::size_t size = std::min<std::size_t>(population_size(), sample_.size());
    std::vector<Numbers> members;
    RandomStream random(round);
    for (std::size_t index = 0; index < size; ++index) {
      Numbers& member = members.emplace_back(round == 0 ? sample_[order_[index]] : best_.point);
      for (std::size_t i = 0; round > 0 && (round == 1 || index > 0) && i < member.size(); ++i) {
        const Unknown& unknown = search_.unknowns[i];
        const double reach = round == 1 || moves_in_steps(unknown)
                                 ? kernels::infinity
                                 : 10 * (member[i] == 0 ? span_of(unknown, 0) : std::fabs(member[i]));
        const double anywhere = std::lerp(std::max(unknown.low, member[i] - reach),
                                          std::min(unknown.high, member[i] + reach), random.uniform());
        member[i] = std::lerp(member[i], anywhere, round == 1 ? 1 : std::pow(0.1, 1 + round % 3));
        if (unknown.is_whole) member[i] = std::round(member[i]);
      }
    }
    return members;
  }

  // Steps are polished on all the draws, so their first populations need only a few.
  Coroutine<bool> evolve_and_polish(int round) {
    constexpr std::size_t few_draws = 16;
    Evolution evolution;
    evolution.population = first_population(round);
    evolution.draws = has_steps_ && round < 2 ? std::min(few_draws, queue_.draws()) : queue_.draws();
    evolution.seed = round;
    evolution.tolerance =
        has_steps_ && round < 2 && (best_.is_certified || !climbs_.can_move()) ? 1e-5 : 1e-10;
    evolution.least_scale = climbs_.least_scale;
    std::vector<Numbers> members = co_await evolve(search_, judge_, std::move(evolution));
    members.resize(1);
    const Candidate earlier = std::exchange(best_, {});
    co_await climb_from(members);
    if (has_steps_) co_await polish_steps();
    const Candidate found = std::exchange(best_, earlier);
    co_return consider(found);
  }

  // Moves to better neighbours, in ever shorter steps, and at last through a box of whole numbers. The smooth
  // parameters are chosen again at each neighbour.
  Coroutine<bool> polish_steps() {
    constexpr int most_moves = 500;
    const bool has_jumps = std::ranges::any_of(
        search_.unknowns, [](const Unknown& unknown) { return unknown.jumps && !unknown.is_whole; });
    const double finest = has_jumps ? 1e-7 : 0.5 / count_whole_points(search_);
    double share = 1.0 / 32;
    for (int moves = 0; moves < most_moves && !best_.point.empty(); ++moves) {
      std::vector<Numbers> points =
          share >= finest ? step_around(search_, best_.point, share)
                          : box_around(search_, best_.point, affordable(climbs_.can_move() ? 50 : 1024, 9));
      std::erase_if(points, [&](const Numbers& point) { return !tried_.insert(steps_of(point)).second; });
      if (has_jumps) points = co_await without_level(std::move(points));
      const bool has_gained = co_await climb_from(points);
      if (!has_gained && share < finest) break;
      if (!has_gained) share /= has_jumps ? 4 : 2;
    }
    co_return true;
  }

  Numbers steps_of(Numbers point) const {
    for (std::size_t i = 0; i < point.size(); ++i)
      point[i] = moves_in_steps(search_.unknowns[i]) ? point[i] : 0;
    return point;
  }

  // Between two jumps nothing changes.
  Coroutine<std::vector<Numbers>> without_level(std::vector<Numbers> points) {
    const std::vector<Standing> standings = co_await judge_(points, queue_.draws());
    std::vector<Numbers> changed;
    for (std::size_t index = 0; index < points.size(); ++index) {
      if (standings[index].objective != best_.standing.objective ||
          standings[index].miss != best_.standing.miss)
        changed.push_back(points[index]);
    }
    co_return changed;
  }

  TrialQueue& queue_;
  const Search& search_ = queue_.search();
  int count_ = static_cast<int>(search_.unknowns.size());
  bool has_steps_ = std::ranges::any_of(search_.unknowns, moves_in_steps);
  Judge judge_{queue_};
  ParameterClimbs climbs_{queue_, judge_};
  std::vector<Numbers> sample_;
  std::vector<Standing> standings_;  // of the sample
  std::vector<std::size_t> order_;   // of the sample, the best first
  Candidate best_;
  std::set<Numbers> tried_;  // values of the parameters that move in steps
};

// A coroutine's frame holds its locals, so it must be as private as their types.
Coroutine<Finding> run_chooser(TrialQueue& queue) {
  Chooser chooser(queue);
  co_return co_await chooser.run();
}

}  // namespace

Coroutine<Finding> choose_parameters(TrialQueue& queue) { return run_chooser(queue); }

}  // namespace episweep
