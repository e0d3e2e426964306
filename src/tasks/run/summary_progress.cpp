#include "run/summary_progress.hpp"

#include "summary/merging.hpp"

namespace episweep {

SummaryProgress::SummaryProgress(const TallyPlan& plan, std::vector<CellTally>& cells)
    : plan_(plan), cells_(cells) {
  for (const CellTally& cell : cells) claimed_.push_back(cell.next);
}

Span SummaryProgress::claim(std::uint64_t most) {
  const auto group = static_cast<std::uint64_t>(plan_.plan().group());
  for (std::size_t tried = 0; tried < cells_.size(); ++tried) {
    const std::size_t cell = turn_++ % cells_.size();
    const std::uint64_t count =
        std::min(std::max(group, most - most % group), cells_[cell].end - claimed_[cell]);
    claimed_[cell] += count;
    if (count > 0) return {cell * plan_.draws() + claimed_[cell] - count, count};
  }
  return {};
}

void SummaryProgress::give_rules(const Batch& batch) const {
  std::ranges::copy(std::as_bytes(std::span(cells_[batch.first() / plan_.draws()].rules)),
                    batch.rules().begin());
  reinterpret_cast<tally::Plan*>(batch.rules().data())->first_draw = batch.first() % plan_.draws();
}

void SummaryProgress::gather(const Batch& batch) {
  const std::scoped_lock lock(mutex_);
  const std::uint64_t start = batch.first() - batch.first() % plan_.draws();
  CellTally& cell = cells_[batch.first() / plan_.draws()];
  const std::uint64_t owed = batch.count() - batch.concluded();
  if (batch.route() == Route::fallback) {
    const auto entry = std::prev(waiting_.upper_bound(batch.first()));
    merge_tallies(plan_.plan(), entry->second.words, batch.tally());
    entry->second.owed -= batch.count();
    join_neighbours(entry);
  } else if (owed == 0 && batch.first() == start + cell.next) {
    merge_tallies(plan_.plan(), cell.words, batch.tally());
    cell.next += batch.count();
  } else {
    join_neighbours(waiting_
                        .emplace(batch.first(), Waiting{batch.first() + batch.count(),
                                                        owed,
                                                        {batch.tally().begin(), batch.tally().end()}})
                        .first);
  }
  const auto first = waiting_.find(start + cell.next);
  if (cell.next == cell.end || first == waiting_.end() || first->second.owed > 0) return;
  merge_tallies(plan_.plan(), cell.words, first->second.words);
  cell.next = first->second.end - start;
  waiting_.erase(first);
}

// Adjacent waiting tallies are merged, so that a slow batch holds back only one, however many follow it.
void SummaryProgress::join_neighbours(std::map<std::uint64_t, Waiting>::iterator entry) {
  const auto join_next = [&](auto left) {
    const auto right = std::next(left);
    if (right == waiting_.end() || left->second.end != right->first || right->first % plan_.draws() == 0 ||
        left->second.owed + right->second.owed > 0)
      return;
    merge_tallies(plan_.plan(), left->second.words, right->second.words);
    left->second.end = right->second.end;
    waiting_.erase(right);
  };
  join_next(entry);
  if (entry != waiting_.begin()) join_next(std::prev(entry));
}

}  // namespace episweep
