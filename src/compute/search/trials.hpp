// What a search asks to have solved, and how that goes into a batch and comes back.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>

#include "batch/batch.hpp"
#include "search/certificate.hpp"
#include "search/coroutine.hpp"

namespace episweep {

using Numbers = std::vector<double>;
using kernels::Verdict;

// One cap is loosened by so much, if there is a column for that.
struct Loosening {
  int column = -1;
  double amount = 0;

  void give(const Batch& batch, int row) const {
    if (column >= 0) batch.set(column, row, amount);
  }
};

// One point, in the first so many of the search's draws. A scenario's own search has one draw.
struct Trial {
  enum class Solver { model, planner_values, planner };

  Numbers point;  // [unknown][period]. Controls may have that for each draw
  std::size_t draws = 1;
  Numbers values = {};  // [draw], as TrialLayout says
  Loosening loosening = {};

  // The rest is for a search for controls across draws, and each is by draw.
  Solver solver = Solver::model;
  Numbers weights = {};     // of the cost and of each row, in the Hessian
  Numbers roundings = {};   // of each kink
  Numbers kink_sizes = {};  // the planner returns these three
  Numbers controls = {};    // as the point, with the values that they would have had in place of NaN
  Numbers models = {};      // [period][cell], as in kernels/planner/period_model.hpp
};

// Says where each part of a trial's point and values is. A draw's values are the objective, an inner search's
// miss, each measure's side, each loosener's terms, each row's gap, and each row's terms. A measure has a row
// for each period, or one. The objective is NaN if the draw is not solved, and so is a gap past its horizon.
class TrialLayout {
 public:
  explicit TrialLayout(const Search& search);

  const Search& search() const { return *search_; }
  std::size_t periods() const { return periods_; }  // of an unknown
  std::size_t point_size() const { return periods_ * search_->unknowns.size(); }
  std::size_t rows() const { return first_rows_.back(); }
  std::size_t first_row(std::size_t measure) const { return first_rows_[measure]; }
  std::size_t length(std::size_t measure) const { return first_rows_[measure + 1] - first_rows_[measure]; }

  static constexpr std::size_t inner_miss_at = 1;
  static std::size_t side_at(std::size_t measure) { return 2 + measure; }
  std::size_t loosener_at(std::size_t index) const { return side_at(search_->measures.size()) + index; }
  std::size_t gap_at(std::size_t row) const { return loosener_at(search_->looseners.size()) + row; }
  std::size_t terms_at(std::size_t row) const { return gap_at(rows()) + row; }
  std::size_t width() const { return terms_at(rows()); }

  Numbers start() const;
  std::span<const double> point_of(const Numbers& point, std::size_t draw) const {
    return std::span(point).subspan(point.size() > point_size() ? draw * point_size() : 0, point_size());
  }
  // This is for a batch of any problem that has the search's columns,
  void give(const Numbers& point, std::size_t draw, const Batch& batch, int row) const;
  // and this for one of the trials' problem.
  void take(Trial& trial, std::size_t draw, const Batch& batch, int row) const;

 private:
  const Search* search_;
  std::size_t periods_;
  std::vector<std::size_t> first_rows_{0};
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

// Returns the share of some work that is done. Work that outlasts what was expected has a tenth as much again
// to go.
inline double estimate_share(double done, double expected) {
  return done / std::max({expected, 1.1 * done, 1.0});
}

// A queue stands between one search and whoever solves its trials. Several parts of the search may wait at
// once.
class TrialQueue {
 public:
  explicit TrialQueue(const TrialLayout& layout, std::size_t draws = 1, Journal* journal = nullptr,
                      int threads = 1)
      : layout_(layout), draws_(draws), journal_(journal), threads_(threads) {}

  const TrialLayout& layout() const { return layout_; }
  const Search& search() const { return layout_.search(); }
  std::size_t draws() const { return draws_; }
  // Returns how many threads the search may use for its own work.
  int threads() const { return threads_; }

  // It holds for all later trials.
  void loosen(Loosening loosening) { loosening_ = loosening; }

  auto solve(std::span<Trial> trials) {
    struct Wait : std::suspend_always {
      TrialQueue* queue;
      void await_suspend(std::coroutine_handle<> handle) const { queue->waiting_.push_back(handle); }
    };
    for (Trial& trial : trials) {
      asked_.emplace_back(&trial)->values.resize(trial.draws * layout_.width());
      trial.loosening = loosening_;
    }
    return Wait{{}, this};
  }
  auto solve(Trial& trial) { return solve({&trial, 1}); }
  bool recall(const Numbers& point, Numbers& found) const {
    return journal_ != nullptr && journal_->recall(point, found);
  }
  void keep(const Numbers& point, const Numbers& found) const {
    if (journal_ != nullptr) journal_->keep(point, found);
  }

  // A search says about how many more trials it will ask for, and the other side counts those that it solves.
  void expect(double trials) { expected_ = tried_ + trials; }
  void count_solved(double trials) { tried_ += trials; }
  double tried() const { return tried_; }
  double share_done() const { return estimate_share(tried_, expected_); }

  // The other side fills these in, and then lets the search go on.
  std::span<Trial* const> asked() const { return asked_; }
  void answer() {
    asked_.clear();
    for (const std::coroutine_handle<> handle : std::exchange(waiting_, {})) handle.resume();
  }

 private:
  const TrialLayout& layout_;
  std::size_t draws_;
  Journal* journal_;
  int threads_;
  double tried_ = 0;
  double expected_ = 8.0 * static_cast<double>(search().unknowns.size());  // as a calibration takes
  Loosening loosening_;
  std::vector<Trial*> asked_;
  std::vector<std::coroutine_handle<>> waiting_;
};

// How a search ended.
struct Finding {
  Verdict verdict = Verdict::unsolved;
  Numbers point;
  double objective = kernels::not_a_number;
  Numbers prices = {};           // by measure, at an optimum
  Numbers nearest = {};          // by measure, where it is infeasible: the side of each that is missed
  double miss = 0;               // then the sum of their gaps
  Numbers loosened_prices = {};  // by loosener, at a kink
  bool is_on_kink = false;
  bool is_undetermined = false;
  bool is_arbitrary = false;  // then it is unfinished
};

// The point, the verdict and the rest. An unsolved scenario is left to fail again, with its own reason.
void give_finding(const TrialLayout& layout, const Finding& finding, std::size_t draw, const Batch& batch,
                  int row);

// Returns points that fill the search's box evenly, with its start first. Some lie near that start, since
// bounds are often far wider than the values that matter.
std::vector<Numbers> spread_points(const Search& search, int count);

// Returns a move that is large for the unknown, however wide its bounds are.
inline double span_of(const Unknown& unknown, double value) {
  return std::min(unknown.high - unknown.low, std::max(std::fabs(value), 1.0));
}
// Returns the size of its value, which is never 0.
inline double size_of(const Unknown& unknown, double value) {
  const double span = span_of(unknown, value);
  return std::clamp(std::fabs(value), 1e-6 * span, span);
}

}  // namespace episweep
