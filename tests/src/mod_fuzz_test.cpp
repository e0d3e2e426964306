// Seeded changes to working .mod files. Each result must be read or refused, and under the sanitizers it must
// do nothing else. tests/fuzz has the open-ended search.
#include <gtest/gtest.h>

#include <random>

#include "dynare/macros.hpp"
#include "dynare/mod_file.hpp"
#include "episweep/error.hpp"
#include "matlab/statement.hpp"

namespace episweep {
namespace {

Names tokens_of(std::string_view text) {
  Names tokens;
  for (std::size_t at = 0; at < text.size(); at += tokens.back().size())
    tokens.emplace_back(text.substr(at, std::max<std::size_t>(dynare::matlab::word_at(text, at).size(), 1)));
  return tokens;
}

std::string change_at_random(Names tokens, std::mt19937& random) {
  static const Names odd =
      split("[] {} : end 0 -1 1e9 0.5 NaN Inf a M_ oo_ '' 'a' ' @ ~ ( ) [ ] { } ; , . = ... \n", ' ');
  for (unsigned changes = 1 + random() % 3; changes > 0; --changes) {
    std::string& token = tokens[random() % tokens.size()];
    const std::string other =
        random() % 2 == 0 ? odd[random() % odd.size()] : tokens[random() % tokens.size()];
    token = std::array{std::string(), other, other, token + other}.at(random() % 4);
  }
  return join(tokens, "");
}

TEST(ModFuzz, AChangedFileIsReadOrRefused) {
  const char* asked = std::getenv("EPISWEEP_FUZZ_ROUNDS");  // NOLINT(concurrency-mt-unsafe)
  const int rounds = asked == nullptr ? 1500 : std::stoi(asked);
  const Names parts = split(read_whole_file(EPISWEEP_SOURCE "/tests/fuzz/statements.mod"), '\f');
  std::mt19937 random(1);  // NOLINT(cert-msc51-cpp,cert-msc32-c)
  int read = 0;
  for (int round = 0; round < rounds; ++round) {
    const std::string& part = parts[round % parts.size()];
    const bool is_unchanged = round < std::ssize(parts);
    const std::string text =
        "var y q; varexo e; parameters a;\na = 0.5;\nmodel; y = a*y(-1) + e; q = q(+1)/2 + y; end;\n" +
        (is_unchanged ? part : change_at_random(tokens_of(part), random)) + "\nsimul(periods = 3);\n";
    SCOPED_TRACE(text);
    dynare::ReadOptions options{.most_steps = 5000};
    if (round % 3 > 0) options.given.values["a"] = round % 3 == 1 ? std::nullopt : std::optional(0.75);
    try {
      dynare::Companions none;
      Names notes;
      dynare::read_mod_file(dynare::expand_macros({"fuzz.mod", text}, {}, none, notes), options, none);
      ++read;
    } catch (const InputError& refusal) {
      EXPECT_FALSE(is_unchanged) << refusal.what();
    }
  }
  EXPECT_GT(read, rounds / 20);
}

}  // namespace
}  // namespace episweep
