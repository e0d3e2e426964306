#include "summary/tally_plan.hpp"

#include "support/random.hpp"

namespace episweep {
namespace {

// A cell's stored words are a checksum of the rest, `begin`, `next`, `end`, the rules without their plan, and
// the tally. All are 0 until the cell has begun.
enum Saved : std::size_t { checksum_at, begin_at, next_at, end_at, rules_at };

Word checksum_of(std::span<const Word> words) {
  Word sum = 0;
  for (std::size_t i = 0; i < words.size(); ++i)
    sum += words[i] == 0 ? 0 : mix_bits(words[i] + (i << 40U) + i);
  return sum;
}

}  // namespace

TallyPlan::TallyPlan(const Layout& layout)
    : cells_(layout.summary_cells()), draws_(layout.get(attribute::summary_draws)) {
  for (const Variable& variable : layout.variables) {
    if (contains({"outcome", "derivative", "path"}, variable.role)) variables_.push_back(&variable);
  }
  const bool is_saltelli = layout.get(attribute::sample_method) == "saltelli";
  const tally::Plan plan{0, static_cast<int>(variables_.size()),
                         static_cast<int>(layout.get(attribute::summary_extremes)),
                         is_saltelli ? static_cast<int>(layout.get(attribute::sample_factors).size()) : 0};
  head_.resize((sizeof(plan) + variables_.size() * sizeof(tally::Quantity)) / sizeof(Word));
  std::memcpy(head_.data(), &plan, sizeof(plan));
  rule_words_ = head_.size();
  tally_words_ = tally::head::end;
  for (std::size_t index = 0; index < variables_.size(); ++index) {
    const Variable& variable = *variables_[index];
    const std::size_t series = layout.cells_per_scenario(variable);
    const tally::Quantity quantity{variable.source,
                                   variable.is_path() ? 1 : 0,
                                   variable.storage == Storage::float32 ? 1 : 0,
                                   static_cast<int>(series),
                                   static_cast<long long>(rule_words_),
                                   static_cast<long long>(tally_words_)};
    std::memcpy(&head_[(sizeof(plan) + index * sizeof(quantity)) / sizeof(Word)], &quantity,
                sizeof(quantity));
    rule_words_ += series * tally::Plan::rule_size(variable.is_path());
    tally_words_ += series * plan.series_size(variable.is_path());
  }
}

std::uint64_t TallyPlan::draws_for_rules() const {
  return std::min(draws_, std::max<std::uint64_t>(1, first_draws / plan().group()) * plan().group());
}

std::size_t TallyPlan::saved_words() const { return rules_at + rule_words_ - head_.size() + tally_words_; }

CellTally TallyPlan::empty_cell() const {
  CellTally cell{.rules = head_, .words = Words(tally_words_)};
  cell.rules.resize(rule_words_);
  return cell;
}

// The plan is left out, since it names columns that another release may number otherwise.
Words TallyPlan::pack(const CellTally& cell) const {
  Words saved{0, cell.begin, cell.next, cell.end};
  if (cell.has_begun()) saved.insert(saved.end(), cell.rules.begin() + std::ssize(head_), cell.rules.end());
  saved.insert(saved.end(), cell.words.begin(), cell.words.end());
  saved.resize(saved_words());
  saved[checksum_at] = checksum_of(std::span(saved).subspan(begin_at));
  return saved;
}

std::optional<CellTally> TallyPlan::unpack(const Words& saved) const {
  if (saved.size() != saved_words() || saved[checksum_at] != checksum_of(std::span(saved).subspan(begin_at)))
    return std::nullopt;
  if (saved[end_at] == 0) return CellTally();
  const auto words = saved.end() - static_cast<std::ptrdiff_t>(tally_words_);
  CellTally cell{saved[begin_at], saved[next_at], saved[end_at], head_, {words, saved.end()}};
  cell.rules.insert(cell.rules.end(), saved.begin() + rules_at, words);
  return cell;
}

}  // namespace episweep
