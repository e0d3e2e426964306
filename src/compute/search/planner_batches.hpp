// How scenarios and trials go into a batch of the solver that chooses controls, and what comes back.
#pragma once

#include "search/trials.hpp"

namespace episweep {

class PlannerBatches {
 public:
  // Both must outlive it. The batch is a solved one of the search's `planner_inputs`.
  PlannerBatches(const TrialLayout& layout, const Batch& inputs) : layout_(layout), inputs_(inputs) {}

  // Returns the route that such a batch is to take.
  static Route route_of(const Search& search) {
    return search.planning.needs_solution ? Route::usual : Route::inputs;
  }

  bool has_inputs(int scenario) const {
    return inputs_.statuses()[scenario] == (terms_.needs_solution ? Status::solved : Status::pending);
  }
  int periods(int scenario) const;
  // See kernels::planner::choice_input.
  double choice_input(int scenario, int control, int which) const;
  double learnt_in(int scenario) const { return choice_input(scenario, terms_.fields.model.choices, 0); }

  void give_inputs(int scenario, const Batch& batch, int row) const;
  // Returns what a search in one scenario claims.
  Finding take_claim(const Batch& batch, int row) const;

  // The rest is for the trials of a search across draws.
  void make_room(Trial& trial) const;
  void give(const Trial& trial, std::size_t draw, const Batch& batch, int row) const;
  void take(Trial& trial, std::size_t draw, const Batch& batch, int row) const;

 private:
  void take_model(Trial& trial, std::size_t draw, const Batch& batch, int row) const;

  const TrialLayout& layout_;
  const Batch& inputs_;
  const PlannerTerms& terms_ = layout_.search().planning;
  const kernels::planner::Fields& fields_ = terms_.fields;
};

}  // namespace episweep
