#include <gtest/gtest.h>

#include "cube/older_cubes.hpp"
#include "summary/rules.hpp"

namespace episweep::test {
namespace {

// Whether a summary may grow from an outcome that an earlier release tallied. That had no exact sums.
bool can_grow_from(const std::vector<double>& first_draws, double later_draw) {
  Words rule(tally::Plan::rule_size(false));
  Words words(tally::Plan{}.series_size(false));
  choose_rule(first_draws, false, rule.data());
  rule[tally::exact_flag_at(false)] = 0;
  tally::SmallSums sums;
  tally::add_value<false>(PlainWords{words.data()}, rule.data(), later_draw, sums);
  return update_earlier_rule(rule.data(), words.data(), false);
}

TEST(EarlierRule, IsKeptOnlyIfItsSumsCannotHaveLostAValue) {
  EXPECT_TRUE(can_grow_from({1, 2, 3}, 50));
  EXPECT_TRUE(can_grow_from({0, 0, 0}, 0));
  EXPECT_FALSE(can_grow_from({0, 0, 0}, 1e-60));
  EXPECT_FALSE(can_grow_from({}, 1e6));
  EXPECT_FALSE(can_grow_from({1e-250, 2e-250}, 1));
  EXPECT_FALSE(can_grow_from({-1e305, 1e305}, 1));
}

}  // namespace
}  // namespace episweep::test
