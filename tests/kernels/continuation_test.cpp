// The continuation that the kernels and the host share, on an equation whose root is known.
#include "perfect_foresight/continuation.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <vector>

namespace episweep::continuation_test {
namespace {

using Pair = kernels::Pack<double, 2>;
using Mask = kernels::MaskOf<Pair>;

// Solves atan(x - share * goal) = 0 by Newton's method, which converges only from within 1.39 of the root.
// Where `limit` is below the goal, the roots beyond it do not exist.
struct ArctangentRoute {
  static constexpr double first_stride = 0.4;
  static constexpr double shortest_stride = 1e-3;
  static constexpr double shrinking = 0.3;
  static constexpr int newton_steps = 10;

  Pair goal;
  Pair limit = kernels::infinity;
  int most_strides = 1000;
  Pair solution = 0;
  Pair point = 0;
  Pair root = 0;
  int steps = 0;
  std::vector<double> shares = {};  // of the first lane

  void begin_stride(const Pair& /*reached*/, const Pair& share) {
    root = select(share * goal <= limit, share * goal, kernels::not_a_number);
    point = solution;
    steps = 0;
    shares.push_back(share.parts[0]);
  }
  bool pursue(const Mask& /*lanes*/, int& allowance) {
    for (; steps < newton_steps; ++steps) {
      if (allowance-- <= 0) return true;
      point -= kernels::each_lane([](double x) { return std::atan(x) * (1 + x * x); }, point - root);
    }
    return false;
  }
  Mask end_stride(const Mask& lanes) {
    const Mask solved = lanes && (abs(point - root) < 1e-12);
    solution = select(solved, point, solution);
    return solved;
  }
  bool gives_up(int strides) const { return strides == most_strides; }
};

// The state lies over scratch, as it does in a kernel. Returns 1 in the lanes that arrive.
Pair follow(ArctangentRoute& route, int allowance_per_round = 1'000'000) {
  using kernels::perfect_foresight::Continuation;
  std::vector<Pair> cells(kernels::cells_of<Continuation>, kernels::not_a_number);
  Continuation<Pair>& continuation = kernels::state_in<Continuation>(kernels::Scratch<Pair>{cells.data()});
  continuation.begin(route);
  for (int allowance = allowance_per_round; continuation.advance(route, allowance);)
    allowance = allowance_per_round;
  return indicator(continuation.has_arrived());
}

TEST(Continuation, EachLaneReachesARootThatNewtonsMethodAloneMisses) {
  ArctangentRoute route{Pair::from({{20, -3}})};
  EXPECT_FALSE(any(equal(follow(route), 0)));
  EXPECT_NEAR(route.solution.parts[0], 20, 1e-12);
  EXPECT_NEAR(route.solution.parts[1], -3, 1e-12);
}

struct ShorterRoute : ArctangentRoute {
  static constexpr double first_stride = 0.38;
};

// The second stride, 1.5 * 0.38, would end at 0.95, which is within a tenth of its length of the goal.
TEST(Continuation, ItNeverStopsJustShortOfTheGoal) {
  ShorterRoute route{{1}};
  kernels::perfect_foresight::Continuation<Pair> continuation;
  continuation.begin(route);
  int allowance = 1000;
  EXPECT_FALSE(continuation.advance(route, allowance));
  EXPECT_EQ(route.shares, (std::vector{0.38, 1.0}));
}

TEST(Continuation, NeitherPausesNorTheOtherLaneChangeALanesStrides) {
  ArctangentRoute whole{20};
  ArctangentRoute paused{Pair::from({{20, 2}})};
  follow(whole);
  follow(paused, 3);
  EXPECT_GT(whole.shares.size(), 20 / 1.4);
  EXPECT_EQ(paused.shares, whole.shares);
}

TEST(Continuation, ALaneWithNoRootStopsAtTheLastThatExists) {
  ArctangentRoute route{4, Pair::from({{3, 5}})};
  const Pair arrived = follow(route);
  EXPECT_EQ(arrived.parts[0], 0);
  EXPECT_EQ(arrived.parts[1], 1);
  // Its last stride that failed was shorter than shortest_stride / shrinking.
  EXPECT_NEAR(route.solution.parts[0], 3, 4 * 1e-3 / 0.3);
}

TEST(Continuation, TheRouteMayGiveUp) {
  ArctangentRoute route{20, kernels::infinity, 5};
  EXPECT_FALSE(any(follow(route) > 0));
  EXPECT_EQ(route.shares.size(), 5U);
}

}  // namespace
}  // namespace episweep::continuation_test
