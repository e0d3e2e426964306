// The library's way from a sweep file to a cube and back, here so that the sanitizers see it.
// tests/python has the same through the command, with faults.
#include "analysis/sensitivity.hpp"
#include "cube/rewrite.hpp"
#include "export/export.hpp"
#include "fit/fit.hpp"
#include "fit/likelihood.hpp"
#include "run/sweep_layout.hpp"
#include "show/show.hpp"
#include "support/helpers.hpp"

namespace episweep::test {
namespace {

std::string exported(const Path& path) {
  std::string text;
  const CubeReader cube(path);
  const Selection selection(cube, {.with_paths = true});
  export_csv(table_of(selection), [&](std::string_view piece) { text += piece; });
  return text;
}

TEST(Run, GivesOneCubeWhetherResumedShardedOrCompressed) {
  const TemporaryFolder folder;
  folder.write("rows.csv", "region,kappa\nSP,0.5\nUS,1.5\nSP,2\n");
  const Path sweep = folder.write("s.toml", R"(model = "sir-macro"
      parameters = { horizon = 100, containment = 0.2 }
      grid = { policy = ["none", "window"], alpha_work = [0.1, 0.9] }
      sample = { method = "saltelli", count = 32, ranges = { mortality = { from = 0.001, to = 0.01 }, discount = { from = 0.94, to = 0.98 } } }
      table.file = "rows.csv"
      output.paths = ["infected"])");
  const Execution execution{"scalar", 2, {}, 7};
  const Path whole = run_sweep(sweep, {execution, folder.path / "whole.h5"}).cube;
  const std::string expected = exported(whole);
  EXPECT_THAT(CubeOverview(CubeReader(whole)).text(true),
              HasSubstr("768 solved, 768 invalid (shares_off_simplex)"));
  EXPECT_THAT(analyse_sensitivity(CubeReader(whole), {"deaths"}, false).warnings,
              ::testing::ElementsAre(HasSubstr("no indices for 6 of 12 cells")));

  RunOptions interrupted{execution, folder.path / "resumed.h5"};
  interrupted.execution.on_progress = [](const Progress& progress) { return progress.done == 0; };
  const RunReport first = run_sweep(sweep, interrupted);
  const RunReport second =
      run_sweep(sweep, {.execution = execution, .output = first.cube, .resume = true, .compress = true});
  EXPECT_EQ(first.solved_now + second.solved_now, 1536U);
  EXPECT_TRUE(CubeReader(first.cube).is_compressed());
  EXPECT_TRUE(exported(first.cube) == expected);

  std::vector<Path> shards;
  for (std::uint64_t index = 0; index < 5; ++index) {
    shards.push_back(run_sweep(sweep, {.execution = execution,
                                       .output = folder.path / std::to_string(index),
                                       .shard_index = index,
                                       .shard_count = 5})
                         .cube);
  }
  merge_shards(shards, OutputFile(folder.path / "merged.h5", {}));
  EXPECT_TRUE(exported(folder.path / "merged.h5") == expected);
}

TEST(Fit, RecoversTheParametersOfTheSyntheticSeries) {
  const TemporaryFolder folder;
  const Fit fit = load_fit(Path(EPISWEEP_SOURCE) / "sweeps/fit-synthetic.toml", {"sampler.particles=400"});
  ASSERT_TRUE(run_fit(fit, {{.backend = "cpu"}, folder.path / "posterior.h5"}).finished);
  const CubeReader cube(folder.path / "posterior.h5");
  // The series was drawn around Volpatto et al.'s values for Brazil.
  for (const auto& [name, truth] : {std::pair("transmission", 5.965935e-9), std::pair("removal", 0.019704)}) {
    List particles = cube.read(name, 0, cube.size());
    std::ranges::sort(particles);
    EXPECT_LT(particles[10], truth);
    EXPECT_GT(particles[389], truth);
    EXPECT_LT(particles[389] - particles[10], 0.15 * truth);
  }
  EXPECT_THAT(CubeOverview(cube).text(false), HasSubstr("Log evidence"));
}

TEST(Fit, AsksTheBackEndForNoPath) {
  const Fit fit = load_fit(Path(EPISWEEP_SOURCE) / "sweeps/fit-synthetic.toml", {});
  const Likelihood likelihood(fit, set_up(fit.sweep));
  const Widths& widths = likelihood.problem().widths;
  // A status, a reason, and a number for each of the two series.
  EXPECT_EQ(widths.batch() - widths.not_returned, 2 + 2 * sizeof(double));
}

TEST(Solve, RefusesWhatMakesNoSense) {
  EXPECT_THAT(refusal_of([] {
                solve_on_cpu("sair", {{"beds", List{1, 2}}, {"days", List{1, 2, 3}}});
              }),
              HasSubstr("lists of one length"));
  EXPECT_THAT(refusal_of([] { solve_on_cpu("sir-macro", {{"region", 1}}); }), HasSubstr("takes text"));
  EXPECT_THAT(refusal_of([] { solve_on_cpu("sir-macro", {{"kappa", "high"}}); }), HasSubstr("takes numbers"));
  EXPECT_THAT(refusal_of([] { solve_on_cpu("sir-macro", {{"kappa", -1}}); }), HasSubstr("out of range"));
}

}  // namespace
}  // namespace episweep::test
