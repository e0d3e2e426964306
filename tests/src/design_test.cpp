#include <numeric>

#include "support/helpers.hpp"

namespace episweep::test {
namespace {

List values_of(const GridValues& grid) {
  List values;
  for (std::uint64_t i = 0; i < grid.size(); ++i) values.push_back(grid[i]);
  return values;
}

TEST(Grid, HasTheDecimalsAPersonWouldType) {
  EXPECT_EQ(values_of({0.05, 0.25, 5, false}), (List{0.05, 0.1, 0.15, 0.2, 0.25}));
  EXPECT_EQ(values_of({-0.3, 0.2, 6, false}), (List{-0.3, -0.2, -0.1, 0, 0.1, 0.2}));
  EXPECT_EQ(values_of({1e-6, 1e-3, 4, true}), (List{1e-6, 1e-5, 1e-4, 1e-3}));
  EXPECT_EQ((GridValues(0, 1, 10'000'001, false)[1'234'567]), 0.1234567);
}

std::vector<List> unit_points(Method method, std::uint64_t count, std::uint64_t rows,
                              std::uint64_t seed = 1) {
  const Sampler sampler({method, count, seed}, {0, 1, 2});
  std::vector<List> points(rows, List(3));
  for (std::uint64_t i = 0; i < rows; ++i) sampler.point(i, points[i]);
  return points;
}

TEST(Sample, OfSobolOrLhsPutsOnePointInEverySlice) {
  for (const auto& [method, count] : {std::pair(Method::sobol, 1024U), std::pair(Method::lhs, 1000U)}) {
    for (std::size_t dimension = 0; dimension < 3; ++dimension) {
      std::set<int> slices;
      for (const List& point : unit_points(method, count, count))
        slices.insert(static_cast<int>(point[dimension] * count));
      EXPECT_EQ(slices.size(), count);
    }
  }
  std::set<std::pair<int, int>> squares;
  for (const List& point : unit_points(Method::sobol, 1024, 1024))
    squares.emplace(point[0] * 32, point[1] * 32);
  EXPECT_EQ(squares.size(), 1024U);
}

TEST(Sample, HasIndependentCoordinatesAndFollowsItsSeed) {
  for (const Method method : {Method::sobol, Method::lhs, Method::random}) {
    double product = 0;
    for (const List& point : unit_points(method, 4096, 4096))
      product += 12 * (point[0] - 0.5) * (point[2] - 0.5) / 4096;
    EXPECT_NEAR(product, 0, 0.05);
    EXPECT_NE(unit_points(method, 8, 8, 1), unit_points(method, 8, 8, 2));
  }
}

TEST(Sample, OfSaltelliIsAThenEachSwapThenB) {
  const auto rows = unit_points(Method::saltelli, 4, 20);
  for (std::size_t start = 0; start < rows.size(); start += 5) {
    for (std::size_t factor = 0; factor < 3; ++factor) {
      List expected = rows[start];
      expected[factor] = rows[start + 4][factor];
      EXPECT_EQ(rows[start + 1 + factor], expected);
      EXPECT_NE(rows[start][factor], expected[factor]);
    }
  }
}

TEST(Sample, OfMorrisMovesEachFactorOnce) {
  const auto rows = unit_points(Method::morris, 10, 40);
  for (std::size_t row = 0; row < rows.size(); ++row) {
    const List& before = rows[row % 4 == 0 ? row + 3 : row - 1];
    const double moved = std::fabs(rows[row][0] - before[0]) + std::fabs(rows[row][1] - before[1]) +
                         std::fabs(rows[row][2] - before[2]);
    EXPECT_NEAR(moved, row % 4 == 0 ? 2 : 2.0 / 3, 1e-15);
  }
}

TEST(Distributions, HaveTheirKnownQuantiles) {
  using Shape = Distribution::Shape;
  EXPECT_NEAR((Distribution{.shape = Shape::normal, .centre = 1, .spread = 2}.quantile(0.975)),
              1 + 2 * 1.959963984540054, 1e-12);
  EXPECT_NEAR((Distribution{.shape = Shape::normal, .low = 0, .centre = 0, .spread = 1}.quantile(0.95)),
              1.959963984540054, 1e-12);
  EXPECT_NEAR((Distribution{.shape = Shape::normal, .log_scale = true, .centre = 3, .spread = 0.5}.quantile(
                  0.8413447460685429)),
              3 * std::exp(0.5), 1e-12);
  EXPECT_NEAR((Distribution{.shape = Shape::triangular, .low = 0, .high = 4, .centre = 1}.quantile(0.0625)),
              0.5, 1e-15);
  EXPECT_NEAR(
      (Distribution{.shape = Shape::triangular, .low = 0, .high = 4, .centre = 1}.quantile(11.0 / 12)), 3,
      1e-15);
  EXPECT_NEAR((Distribution{.log_scale = true, .low = 1e-6, .high = 1e-2}.quantile(0.25)), 1e-5, 1e-19);
  EXPECT_EQ((Distribution{.whole = true, .low = 1, .high = 3}.quantile(0.67)), 3);
}

TEST(Design, FillsAnyStretchAsItDoesOneScenarioAtATime) {
  const TemporaryFolder folder;
  folder.write("rows.csv", "region,kappa\nSP,0.5\nUS,1.5\nAM,2\n");
  for (const std::string& method : method_names()) {
    for (const std::string table : {"", "table.file = 'rows.csv'\n"}) {
      const Planned planned(load_sweep(folder.write("s.toml", "model = 'sir-macro'\n" + table + R"(
          grid = { vaccine_timing = "all", discount = [0.9, 0.95, 0.99] }
          [sample]
          count = 300
          ranges.mortality = { from = 0.001, to = 0.01, scale = "log" }
          ranges.horizon = { from = 100, to = 200 }
          )" + (method == "morris" ? "" : "ranges.shares = 'simplex'\n") +
                                                                  "method = '" + method + "'")));
      const Design& design = planned.sweep.design;
      RandomStream random(7);
      Batch together;
      Batch apart;
      for (int trial = 0; trial < 6; ++trial) {
        const auto count = static_cast<int>(1 + random.below(design.size()));
        const std::uint64_t first = random.below(design.size() - count + 1);
        for (Batch* batch : {&together, &apart}) {
          batch->reset(planned.problem, first, count);
          std::memset(batch->given().data(), 0, batch->given().size());
        }
        design.fill(together);
        for (int place = 0; place < count; ++place) design.fill(apart, first + place, place, 1);
        EXPECT_EQ(std::memcmp(together.given().data(), apart.given().data(), apart.given().size()), 0)
            << method;
      }
    }
  }
}

TEST(Shares, AreUniformOverTheirSimplex) {
  const Inputs inputs = inputs_of(ready_sweep("wide-box"), 4096);
  for (const char* name : {"alpha_consumption", "alpha_work", "alpha_other"}) {
    const List& values = inputs.at(name).numbers;
    EXPECT_NEAR(std::accumulate(values.begin(), values.end(), 0.0) / 4096, 1.0 / 3, 1e-3);
    EXPECT_NEAR(static_cast<double>(
                    std::count_if(values.begin(), values.end(), [](double share) { return share > 0.5; })) /
                    4096,
                0.25, 5e-3);
  }
}

}  // namespace
}  // namespace episweep::test
