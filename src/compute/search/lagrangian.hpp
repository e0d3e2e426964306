// The method of multipliers (Rockafellar, 1976). It makes one smooth function, the merit, of an objective
// with its caps, its lowest values over time and its worst draws. Each maximum of the merit gives better
// multipliers, and at their limit it is the true optimum, with no need for an infinite penalty.
#pragma once

#include "search/trials.hpp"

namespace episweep {

// How good a point truly is.
struct Standing {
  // Caps hold to this share of their scale.
  static constexpr double allowed_excess = 5e-7;

  double objective = kernels::not_a_number;  // NaN if some draw is unsolved
  double excess = kernels::infinity;         // the most over any cap

  bool is_feasible() const { return excess <= allowed_excess; }
  bool is_better_than(const Standing& other) const;
  bool operator==(const Standing&) const = default;
};

Standing judge(const TrialLayout& layout, const Trial& trial);
Standing judge_draw(const TrialLayout& layout, const Trial& trial, std::size_t draw);

class Lagrangian {
 public:
  explicit Lagrangian(const TrialLayout& layout) : layout_(&layout) {}

  // Whether the merit is just the mean of the objective.
  bool is_plain() const { return layout_->search().measures.empty() && layout_->search().tail == 1; }

  // Takes the scales from the trial. The draws that are new get their first multipliers.
  void prepare(const Trial& trial);
  // NaN if some draw is unsolved. `weights` gets its derivative in each of the trial's values.
  double merit(const Trial& trial, Numbers& weights) const;
  // Takes the multipliers that the trial implies. Returns how far it is from meeting the old ones'
  // conditions.
  double update(const Trial& trial);
  // What the objective gains for each unit that each cap is loosened.
  Numbers prices() const;

  double penalty = 0;  // 0 until `unit` is known
  double unit = 1;     // about how much the objective changes across the search

 private:
  // Fills `next`, which is laid out as the multipliers.
  double evaluate(const Trial& trial, Numbers& next) const;
  double add_cap(const double* values, const double* old, double* next, std::size_t count,
                 double scale) const;

  const TrialLayout* layout_;
  // As a trial's values, with the scales that the merit uses. A lowest value's and the draws' add up to 1.
  Numbers multipliers_;
};

}  // namespace episweep
