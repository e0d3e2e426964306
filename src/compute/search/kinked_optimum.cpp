#include "search/kinked_optimum.hpp"

#include "search/evolution.hpp"
#include "search/neighbours.hpp"
#include "support/random.hpp"

namespace episweep {
namespace {

constexpr double loosened_share = 1e-4;

// Returns the optimum first, and then points whose smooth parameters are up to that share of their span away.
std::vector<Numbers> cloud_around(const Search& search, const Numbers& optimum, double share,
                                  std::size_t count) {
  RandomStream random(count);
  std::vector<Numbers> points(count, optimum);
  for (Numbers& point : std::span(points).subspan(1)) {
    for (std::size_t i = 0; i < point.size(); ++i) {
      const Unknown& unknown = search.unknowns[i];
      const double reach = moves_in_steps(unknown) ? 0 : share * span_of(unknown, point[i]);
      point[i] = std::clamp(point[i] + reach * (2 * random.uniform() - 1), unknown.low, unknown.high);
    }
  }
  return points;
}

// Returns each cap's terms at the optimum. Where they vanish there, it takes those nearby.
Coroutine<Numbers> size_caps(TrialQueue& queue, const Numbers& optimum) {
  const TrialLayout& layout = queue.layout();
  std::vector<Trial> trials;
  for (Numbers& point : cloud_around(queue.search(), optimum, 0.01, 5))
    trials.push_back({std::move(point), queue.draws()});
  co_await queue.solve(trials);
  Numbers sizes;
  for (std::size_t index = 0; index < queue.search().looseners.size(); ++index) {
    double here = 0;
    double nearby = 0;
    for (const Trial& trial : trials) {
      double& size = &trial == trials.data() ? here : nearby;
      for (std::size_t draw = 0; draw < trial.draws; ++draw)
        size = std::fmax(size, trial.values[draw * layout.width() + layout.loosener_at(index)]);
    }
    sizes.push_back(here > 1e-5 * nearby ? here : nearby);
  }
  co_return sizes;
}

Coroutine<double> best_nearby(TrialQueue& queue, Judge& judge, const Numbers& optimum, double least_scale) {
  Evolution evolution{cloud_around(queue.search(), optimum, 10 * loosened_share, 8 + 8 * optimum.size()),
                      queue.draws(), 0, 1e-10, least_scale};
  std::vector<Numbers> members = co_await evolve(queue.search(), judge, std::move(evolution));
  members.resize(1);
  const std::vector<Standing> standings = co_await judge(members, queue.draws());
  co_return standings[0].is_feasible() ? standings[0].objective : kernels::not_a_number;
}

}  // namespace

Coroutine<bool> is_peaked(TrialQueue& queue, Judge& judge, Numbers optimum, double objective) {
  const Search& search = queue.search();
  if (std::ranges::count(search.measures, Measure::Role::peak, &Measure::role) > 0) co_return false;
  std::vector<Numbers> points;
  for (std::size_t i = 0; i < optimum.size(); ++i) {
    const Unknown& unknown = search.unknowns[i];
    const double step = 1e-3 * size_of(unknown, optimum[i]);
    if (moves_in_steps(unknown) || optimum[i] - step < unknown.low || optimum[i] + step > unknown.high)
      continue;
    for (const double share : {-1.0, 1.0, -0.1, 0.1}) points.emplace_back(optimum)[i] += share * step;
  }
  const std::vector<Standing> standings = co_await judge(points, queue.draws());
  for (std::size_t i = 0; i < standings.size(); i += 4) {
    const double far = 2 * objective - standings[i].objective - standings[i + 1].objective;
    const double near = 2 * objective - standings[i + 2].objective - standings[i + 3].objective;
    if (std::isnan(near)) co_return true;
    if (near > 0.03 * far && near > 1e-8 * std::fabs(objective)) co_return true;
  }
  co_return false;
}

Coroutine<Numbers> price_by_loosening(TrialQueue& queue, Judge& judge, Numbers optimum, double least_scale) {
  const std::vector<Loosener>& looseners = queue.search().looseners;
  Numbers prices;
  if (looseners.empty()) co_return prices;
  const Numbers sizes = co_await size_caps(queue, optimum);
  const double tight = co_await best_nearby(queue, judge, optimum, least_scale);
  for (std::size_t index = 0; index < looseners.size(); ++index) {
    const double amount = loosened_share * sizes[index];
    Numbers gains;
    for (int times = 1; times <= 2; ++times) {
      queue.loosen({looseners[index].amount, times * amount});
      const double loose = co_await best_nearby(queue, judge, optimum, least_scale);
      gains.push_back(loose - tight);
    }
    const bool is_slack = std::fabs(gains[1]) <= 1e-8 * (std::fabs(tight) + least_scale);
    const bool is_straight = std::fabs(gains[1] - 2 * gains[0]) <= 0.01 * gains[1];
    prices.push_back(
        is_slack ? 0 : (is_straight ? (2 * gains[0] - 0.5 * gains[1]) / amount : kernels::not_a_number));
  }
  queue.loosen({});
  co_return prices;
}

}  // namespace episweep
