#include "support/helpers.hpp"

namespace episweep::test {
namespace {

TEST(SweepFile, ReadsAllRegionsAsThoseThatACubeBeganWith) {
  const std::string text = "model = 'sir-macro'\ngrid.region = 'all'";
  const Names earlier{"SP", "AM", "CE", "RJ", "PE", "RJ-published", "US"};
  EXPECT_EQ(parse_sweep(text, "s.toml").design.grid.at(0).values.size(), 5);
  const Sweep sweep = parse_sweep(text, "s.toml", {}, {.all_regions = earlier});
  const Design::Dimension& regions = sweep.design.grid.at(0);
  Names found;
  for (std::uint64_t i = 0; i < regions.values.size(); ++i)
    found.push_back(sweep.study->labels(*regions.parameter).at(static_cast<std::size_t>(regions.values[i])));
  EXPECT_EQ(found, earlier);
}

TEST(SweepFile, IsRefusedWithTheLineTheValueAndTheFix) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"[paramters]", "s.toml:2: unknown key 'paramters'. Did you mean 'parameters'?"},
      {"mortality = 0.01", "s.toml:2: 'mortality' is a parameter. Put it under [parameters]"},
      {"[parameters]\nmortalty = 0.01",
       "s.toml:3: sir-macro has no parameter 'mortalty'. Did you mean 'mortality'?"},
      {"[parameters]\nmortality = 3",
       "s.toml:3: mortality = 3 is out of range. It must be from 0 to 1 (a fraction: write 0.03 for 3%)"},
      {"[parameters]\nmortality = '0.01'",
       "s.toml:3: 'mortality' must be a number, without quotes, not the text '0.01'"},
      {"[parameters]\nmortality = nan", "s.toml:3: 'mortality' must be a number"},
      {"[parameters]\nmortality = 0,01", "s.toml:3: 'mortality = 0,01' is not valid TOML"},
      {"[parameters]\nmortality = [0.1, 0.2]", "move it to [grid]"},
      {"[parameters]\nprecision = 'single'", "Move it to the top"},
      {"[parameters]\nregion = 'SPP'", "s.toml:3: unknown region 'SPP'. Did you mean 'SP'?"},
      {"[parameters]\nhorizon = 5201", "from 2 to 5200"},
      {"[parameters]\nhorizon = 100.5", "a whole number"},
      {"[parameters]\nepsilon = 0.1\ninitial_infected = 5",
       "s.toml:4: initial_infected and epsilon (at s.toml:3) set the same thing"},
      {"[parameters]\npolicy = 'window'", "s.toml:3: the window policy needs a rate"},
      {"[parameters]\nkappa = 1\n[grid]\nkappa = [1, 2]", "s.toml:5: kappa is already given at s.toml:3"},
      {"[grid]\nkappa = []", "no values"},
      {"[grid]\nkappa = [1,\n1.0]", "s.toml:4: 'kappa' lists '1' twice"},
      {"[grid]\nkappa = { from = 0, to = 1, step = 0.3 }", "steps of 0.3 from 0 miss 1"},
      {"[grid]\nkappa = { from = 0, to = 1, step = 0 }", "never gets"},
      {"[grid]\nkappa = { from = 0, to = 1 }", "one of step and count"},
      {"[grid]\nkappa = { from = 0, to = 1, count = 3, scale = 'log' }", "positive bounds"},
      {"[grid]\nkappa = { from = 0, to = 1, cuont = 3 }", "Did you mean 'count'?"},
      {"[grid]\nkappa = { from = 0, to = 1, count = 1000000 }\nmortality = { from = 0, to = 1, count = "
       "1000000 }",
       "the limit is 10^11"},
      {"[sample]\nmethod = 'sobel'", "Did you mean 'sobol'?"},
      {"[sample]\ncount = 0", "s.toml:3: 'count' must be a whole number from 1"},
      {"[sample]\ncount = 4", "has no 'ranges'"},
      {"[sample]\ncount = 4\nranges.kappa = { from = 2, to = 1 }", "must be below"},
      {"[sample]\ncount = 4\nranges.region = { from = 0, to = 1 }", "under [grid]"},
      {"[sample]\ncount = 4\nranges.kappa = { distribution = 'normal', mean = 1, sd = 0 }",
       "must be positive"},
      {"[table]\nfile = 'absent.csv'", "s.toml:3: cannot read 'absent.csv': No such file or directory"},
      {"[output]\noutcomes = ['death']",
       "s.toml:3: sir-macro has no outcome 'death'. Did you mean 'deaths'?"},
      {"[output]\noutcomes = 'deaths'", "a list of names"},
      {"[output]\noutcomes = ['kappa']", "List it under inputs"},
      {"[output]\ninputs = ['kapa']", "Did you mean 'kappa'?"},
      {"[output]\npaths = ['infectd']", "Did you mean 'infected'?"}};
  for (const auto& [text, message] : cases) {
    EXPECT_THAT(refusal_of([&, &text = text] { parse_sweep("model = 'sir-macro'\n" + text, "s.toml"); }),
                HasSubstr(message));
  }
  EXPECT_THAT(refusal_of([] { parse_sweep("model = 'sirmacro'", "s.toml"); }),
              HasSubstr("s.toml:1: unknown model 'sirmacro'. Did you mean 'sir-macro'?"));
  EXPECT_THAT(refusal_of([] { parse_sweep("", "s.toml"); }), HasSubstr("has no 'model'"));
}

TEST(SweepFile, WithEndlessNestingIsRefused) {
  std::string dotted;
  for (int depth = 0; depth < 200'000; ++depth) dotted += "a.";
  EXPECT_THAT(refusal_of([&] { parse_sweep(dotted + "a = 1", "s.toml"); }), HasSubstr("s.toml:1"));
  EXPECT_THAT(refusal_of([&] { parse_sweep("a = " + std::string(200'000, '['), "s.toml"); }),
              HasSubstr("s.toml:1"));
}

TEST(SweepFile, CombinesItsSectionsInTheOrderWritten) {
  const TemporaryFolder folder;
  folder.write("rows.csv", "Region;Kappa\nsão paulo;0,5\nam;1,5\n");
  const Sweep sweep = load_sweep(folder.write("s.toml", R"(model = "sir-macro"
      table.file = "rows.csv"
      grid = { mortality = [0.002, 0.004], discount = [0.9, 0.95, 0.99] }
      sample = { count = 2, ranges = { epsilon = { from = 1e-5, to = 1e-4 } } })"));
  ASSERT_EQ(sweep.design.size(), 24U);
  const Inputs inputs = inputs_of(sweep, 24);
  for (std::size_t i = 0; i < 24; ++i) {
    EXPECT_EQ(inputs.at("mortality").numbers[i], i < 12 ? 0.002 : 0.004);
    EXPECT_EQ(inputs.at("discount").numbers[i], (List{0.9, 0.95, 0.99}[i / 4 % 3]));
    EXPECT_EQ(inputs.at("epsilon").numbers[i], inputs.at("epsilon").numbers[i / 2 % 2 * 2]);
    EXPECT_EQ(inputs.at("kappa").numbers[i], i % 2 == 0 ? 0.5 : 1.5);
    EXPECT_EQ(inputs.at("region").numbers[i], i % 2);
  }
}

TEST(Set, FixesAParameterOrChangesAKey) {
  EXPECT_EQ(ready_sweep("brazil", {"region=AM"}).design.size(), 1U);
  EXPECT_EQ(ready_sweep("brazil", {"grid.kappa=[1, 2]"}).design.size(), 10U);
  EXPECT_EQ(ready_sweep("box", {"sample.count=7", "mortality=0.01"}).design.factors().size(), 3U);
  EXPECT_TRUE(ready_sweep("box", {"precision=single"}).single_precision);
  EXPECT_NE(ready_sweep("box", {"kappa=1"}).files.hash(), ready_sweep("box", {"kappa=2"}).files.hash());
  EXPECT_THAT(refusal_of([] { ready_sweep("box", {"kapa=1"}); }),
              HasSubstr("--set kapa=1: sir-macro has no parameter 'kapa'. Did you mean 'kappa'?"));
  EXPECT_THAT(refusal_of([] { ready_sweep("box", {"kappa"}); }), HasSubstr("NAME=VALUE"));
}

TEST(SweepFile, NotesWhatHasNoEffectOrIsUneven) {
  EXPECT_THAT(ready_sweep("brazil", {"containment=0.3"}).notes,
              ::testing::ElementsAre(HasSubstr("containment has no effect")));
  EXPECT_THAT(ready_sweep("indices", {"sample.count=1000"}).notes,
              ::testing::ElementsAre(HasSubstr("not a power of two")));
}

}  // namespace
}  // namespace episweep::test
