// How good a point truly is, by the model's own solver and with no kink rounded.
#pragma once

#include "search/trials.hpp"

namespace episweep {

struct Standing {
  // Points are ranked as feasible up to this excess, which is a little above what a climb allows itself.
  static constexpr double ranked_excess = 4e-9;

  double objective = kernels::not_a_number;  // NaN if some draw is unsolved
  double excess = kernels::infinity;         // the most over any cap, as a share of its terms
  double miss = kernels::infinity;           // the same in fixed units, by which infeasible points compare

  bool is_feasible() const { return excess <= ranked_excess; }
  bool is_better_than(const Standing& other) const;
};

std::vector<std::size_t> best_first(const std::vector<Standing>& standings);

// Returns a draw's objective, with its peaks taken off.
double objective_of(const TrialLayout& layout, const Trial& trial, std::size_t draw);

// Returns how much one draw may weigh in the mean of the worst.
inline double largest_share(double tail, std::size_t draws) {
  return 1 / (tail * static_cast<double>(draws));
}

class Judge {
 public:
  explicit Judge(TrialQueue& queue) : queue_(queue) {}

  // Returns each point's standing in so many draws. It keeps them in the journal.
  Coroutine<std::vector<Standing>> operator()(const std::vector<Numbers>& points, std::size_t draws);
  // Returns the finding for the point that comes nearest to the caps.
  Coroutine<Finding> report_miss(Numbers point);

 private:
  void choose_units(const std::vector<Trial>& trials);
  Standing standing_of(const Trial& trial) const;

  TrialQueue& queue_;
  const TrialLayout& layout_ = queue_.layout();
  Numbers units_ = Numbers(queue_.search().measures.size());  // of each measure's miss; 0 until it is known
};

}  // namespace episweep
