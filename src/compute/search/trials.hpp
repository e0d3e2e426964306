// What a search asks to have solved, and how that goes into a batch and comes back.
#pragma once

#include <functional>
#include <span>

#include "batch/batch.hpp"
#include "search/coroutine.hpp"

namespace episweep {

using Numbers = std::vector<double>;

// One point, in the first so many of the search's draws. A scenario's own search has one draw.
//
// A draw's values are the objective, and then for each measure its scale and its value in each period. The
// objective is NaN if the draw is not solved, and a path is NaN past its horizon.
struct Trial {
  Numbers point;  // [unknown][period]
  std::size_t draws = 1;
  Numbers weights = {};  // laid out as the values. With none, the gradient is the objective's
  Numbers values = {};
  Numbers gradients = {};  // [draw][as the point], for controls
};

// Says where each part of a trial's point and values is.
class TrialLayout {
 public:
  explicit TrialLayout(const Search& search);

  const Search& search() const { return *search_; }
  std::size_t width() const { return starts_.back(); }
  std::size_t scale_at(std::size_t measure) const { return starts_[measure]; }
  std::size_t values_at(std::size_t measure) const { return starts_[measure] + 1; }
  std::size_t length(std::size_t measure) const { return starts_[measure + 1] - values_at(measure); }
  std::size_t periods() const { return periods_; }  // of an unknown
  std::size_t point_size() const { return periods_ * search_->unknowns.size(); }
  const Unknown& unknown_at(std::size_t index) const { return search_->unknowns[index / periods_]; }

  // Into a batch of any problem that has the search's columns.
  void give_point(const Numbers& point, const Batch& batch, int row) const;
  // These are for a batch of the trials' problem.
  void give(const Trial& trial, std::size_t draw, const Batch& batch, int row) const;
  void make_room(Trial& trial) const;
  void take(Trial& trial, std::size_t draw, const Batch& batch, int row) const;

 private:
  const Search* search_;
  std::size_t periods_;
  std::vector<std::size_t> starts_;
};

// Copies what is given of scenarios, from one batch to another.
class InputCopier {
 public:
  InputCopier(const Batch& from, const Batch& to);
  void copy(std::size_t from_row, std::size_t to_row) const;

 private:
  struct Pair {
    const std::byte* from;
    std::byte* to;
    std::size_t size;
  };
  std::vector<Pair> pairs_;
};

// What a search has worked out from its trials, in order. With it, one that was stopped gets quickly back to
// where it was, and goes on with the same bits.
class Journal {
 public:
  virtual ~Journal() = default;
  // The next entry, if there is one and it is for this point.
  virtual bool recall(const Numbers& point, Numbers& found) = 0;
  virtual void keep(const Numbers& point, const Numbers& found) = 0;
};

// A queue stands between one search and whoever solves its trials.
class TrialQueue {
 public:
  explicit TrialQueue(const TrialLayout& layout, std::size_t draws = 1, Journal* journal = nullptr)
      : layout_(layout), draws_(draws), journal_(journal) {}

  const TrialLayout& layout() const { return layout_; }
  const Search& search() const { return layout_.search(); }
  std::size_t draws() const { return draws_; }

  auto solve(std::span<Trial> trials) {
    struct Wait : std::suspend_always {
      TrialQueue* queue;
      void await_suspend(std::coroutine_handle<> handle) const { queue->waiting_ = handle; }
    };
    for (Trial& trial : trials) layout_.make_room(trial);
    asked_ = trials;
    return Wait{{}, this};
  }
  auto solve(Trial& trial) { return solve({&trial, 1}); }
  bool recall(const Numbers& point, Numbers& found) const {
    return journal_ != nullptr && journal_->recall(point, found);
  }
  void keep(const Numbers& point, const Numbers& found) const {
    if (journal_ != nullptr) journal_->keep(point, found);
  }

  // The other side fills these in, and then lets the search go on.
  std::span<Trial> asked() const { return asked_; }
  void answer() { std::exchange(waiting_, {}).resume(); }

 private:
  const TrialLayout& layout_;
  std::size_t draws_;
  Journal* journal_;
  std::span<Trial> asked_;
  std::coroutine_handle<> waiting_;
};

// How a search ended.
struct Finding {
  enum class Verdict {
    found,
    infeasible,
    unfinished,
    unsolved  // some draw is so at every point that was tried
  };

  Verdict verdict;
  Numbers point;
  double objective = kernels::not_a_number;
  Numbers prices = {};  // by measure
  bool is_undetermined = false;
};

// The point, the verdict and the prices. An unsolved scenario is left to fail again, with its own reason.
void give_finding(const TrialLayout& layout, const Finding& finding, const Batch& batch, int row);

// The points of a sequence that fills the search's box evenly, however many are taken.
Numbers spread_point(const Search& search, int index);

}  // namespace episweep
