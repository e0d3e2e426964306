// The schema of a cube's root attributes, against the manual and against what cubes hold.
#include "spec/cube_attributes.hpp"

#include "cube/reader.hpp"
#include "support/helpers.hpp"

namespace episweep::test {
namespace {

TEST(CubeAttributes, AreThoseThatTheManualLists) {
  const std::string page = read_whole_file(Path(EPISWEEP_SOURCE) / "docs/cube.md");
  Names listed;
  for (const std::string& row : split(page.substr(page.find("## Attributes of the file")), '\n')) {
    if (!row.starts_with("| `")) continue;
    // In the first cell, every second piece is a name. A family of names has NAME in it.
    const Names pieces = split(split(row, '|')[0], '`');
    for (std::size_t i = 1; i < pieces.size(); i += 2) {
      if (!pieces[i].ends_with("NAME")) listed.push_back(pieces[i]);
    }
  }
  EXPECT_THAT(listed, ::testing::UnorderedElementsAreArray(attribute::all_names()));
}

TEST(CubeAttributes, AreStoredAsTheFormatSaysAndReadBack) {
  Attributes stored;
  attribute::sample_factors.set(stored, {"kappa", "mortality"});
  attribute::settings.set(stored, {"region=Rio de Janeiro", "kappa=1"});
  attribute::sample_count.set(stored, 4096);
  EXPECT_EQ(stored.text("sample_factors"), "kappa mortality");
  EXPECT_EQ(stored.text("settings"), "region=Rio de Janeiro\nkappa=1");
  EXPECT_EQ(std::get<std::int64_t>(*stored.find("sample_count")), 4096);
  EXPECT_THAT(attribute::settings.get(stored), ::testing::ElementsAre("region=Rio de Janeiro", "kappa=1"));
  EXPECT_TRUE(attribute::derivatives_of.get(stored).empty());
  for (const double damaged : {-1.0, 1e30, not_a_number}) {
    stored.set("summary_draws", damaged);
    EXPECT_EQ(attribute::summary_draws.get(stored), 0U);
  }
}

TEST(CubeAttributes, CoverAllThatACubeHoldsButItsParameters) {
  const TemporaryFolder folder;
  const Path sweep = folder.write("s.toml", R"(model = "sir-macro"
      parameters.horizon = 60
      sample = { method = "saltelli", count = 4, ranges.mortality = { from = 0.001, to = 0.01 } }
      summary.keep = 3
      output = { outcomes = ["deaths"], derivatives = { of = ["deaths"], by = ["mortality"] } })");
  const CubeReader cube(
      run_sweep(sweep, {.execution = {"scalar"}, .output = folder.path / "s.h5", .shard_count = 2}).cube);
  const Planned planned("model = 'sir-macro'");
  EXPECT_EQ(cube.layout().get(attribute::summary_shard_count), 2U);
  for (const auto& [name, value] : cube.layout().attributes.items)
    EXPECT_TRUE(attribute::is_listed(name) || planned.sweep.declaration().find_parameter(name) != nullptr)
        << name;
}

}  // namespace
}  // namespace episweep::test
