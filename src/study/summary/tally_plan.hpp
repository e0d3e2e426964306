// What a cube's summary tallies, and where in a cell's words: see kernels/common/tally_layout.hpp.
#pragma once

#include "backend/cpu_tally.hpp"
#include "cube/layout.hpp"

namespace episweep {

using Words = std::vector<Word>;

// This many of a cell's first draws set its rules, however many are kept, and however many follow.
inline constexpr std::uint64_t first_draws = 4096;

// One cell's summary so far. It has the draws from `begin` up to `next`, and is to go on to `end`.
struct CellTally {
  bool has_begun() const { return !rules.empty(); }
  const tally::Plan& plan() const { return *reinterpret_cast<const tally::Plan*>(rules.data()); }

  std::uint64_t begin = 0;
  std::uint64_t next = 0;
  std::uint64_t end = 0;
  Words rules;  // as a batch takes them
  Words words;
};

class TallyPlan {
 public:
  // The plan follows from the layout's attributes and datasets, which must outlive it.
  explicit TallyPlan(const Layout& layout);

  const tally::Plan& plan() const { return *reinterpret_cast<const tally::Plan*>(head_.data()); }
  // There is one variable for each of the plan's quantities.
  const std::vector<const Variable*>& variables() const { return variables_; }
  std::uint64_t cells() const { return cells_; }
  // These are the sizes of one cell.
  std::uint64_t draws() const { return draws_; }
  std::uint64_t draws_for_rules() const;
  std::size_t rule_words() const { return rule_words_; }
  std::size_t tally_words() const { return tally_words_; }
  std::size_t saved_words() const;

  // Returns a cell with no draws, whose rules are yet to be chosen.
  CellTally empty_cell() const;
  // These convert a cell to and from the words that a cube stores. Unpacking gives nothing if they are
  // damaged.
  Words pack(const CellTally& cell) const;
  std::optional<CellTally> unpack(const Words& saved) const;

 private:
  Words head_;
  std::vector<const Variable*> variables_;
  std::uint64_t cells_;
  std::uint64_t draws_;
  std::size_t rule_words_ = 0;
  std::size_t tally_words_ = 0;
};

}  // namespace episweep
