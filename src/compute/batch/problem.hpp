// A problem is all that is the same for every batch of a sweep. It reaches a card or another rank once.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "batch/search.hpp"
#include "batch/solvers.hpp"
#include "numbers/tape.hpp"
#include "stages/ode.hpp"

namespace episweep {

using kernels::Step;
using kernels::StepKind;
using kernels::Storage;

// These are bytes for each scenario. A batch is its values, then its paths. The values that the design gives
// come first, and those that the solver gives back come last; a given value that the solver completes is
// both.
struct Widths {
  std::size_t given = 0;
  std::size_t not_returned = 0;
  std::size_t values = 0;
  std::size_t paths = 0;
  std::size_t work = 0;
  // These two are for the whole of a summary's batch, whose scenarios are all of one cell.
  std::size_t rules = 0;
  std::size_t tally = 0;

  std::size_t batch() const { return values + paths; }
};

// Estimates of what solving takes, by which batches are sized and back ends are chosen.
struct Effort {
  unsigned stages = 1;      // a bit for each stage that some scenario may need
  double microseconds = 0;  // of one core for the costliest scenario; within a factor of a few
  // This bounds the instructions in the longest piece of a round that cannot be cut short.
  double longest_piece = 0;
  unsigned retries = 0;    // the stages that only take up what an earlier one left
  bool searches = false;   // whether it seeks an optimum, which takes some scenarios far longer
  double step_budget = 0;  // of an ODE; a GPU leaves what needs very many steps to the host
};

// What is done with a scenario whose horizon may be too short: see backend/longer_horizon.hpp.
struct Lengthening {
  int doublings = 0;  // of the horizon, at most
  // If this names a doubt, the longer solve only decides whether it stands. Otherwise its results are taken.
  int doubt = -1;
  // The columns in this range come in threes: a variable's last, lowest and highest value.
  int first_extreme = 0;
  int end_of_extremes = 0;

  bool takes_results() const { return doublings > 0 && doubt < 0; }
};

// Which of a problem's steps a batch takes.
enum class Route : char {
  usual,         // all but the fallback, so it may leave scenarios pending
  fallback,      // for the pending ones, on the host
  inputs,        // all that come before solving
  prepare_only,  // for a batch whose derived parameters are set by hand
};

constexpr bool is_on_route(StepKind kind, Route route) {
  if (route == Route::usual) return kind != StepKind::fall_back;
  if (route == Route::fallback) return kind != StepKind::solve && kind != StepKind::retry;
  return route == Route::inputs ? kind <= StepKind::prepare : kind == StepKind::prepare;
}

struct Problem {
  std::uint64_t identity = 0;  // any two problems that differ have different identities
  std::string model;
  Solvers solvers;
  Effort effort;
  Widths widths;
  kernels::ProblemShape shape;
  std::vector<kernels::Column> columns;  // then the paths
  std::vector<double> defaults;
  std::vector<double> series;
  std::vector<int> series_starts;
  std::vector<Step> steps;
  std::vector<kernels::Instruction> instructions;  // of their tapes
  std::vector<Search> searches = {};               // these come before the steps, in each scenario
  Lengthening lengthening = {};
  std::shared_ptr<Problem> longer = {};  // the same for twice as many periods, if the steps need it

  const kernels::Column& column(int index) const { return columns.at(index); }
  const kernels::Column& path(int index) const { return columns.at(shape.column_count + index); }

  // Returns the problem that chooses each scenario's controls, or null.
  const Problem* planner() const { return searches.empty() ? nullptr : searches.back().planner.get(); }

  // Calls change(shape) for it and for its longer problems.
  template <class Change>
  void change_shapes(Change change) {
    for (Problem* problem = this; problem != nullptr; problem = problem->longer.get()) change(problem->shape);
  }

  // Whether a back end may leave scenarios pending, for the host to solve.
  bool has_fallback() const {
    return solvers.generated ||
           kernels::budget_factor(shape) * effort.step_budget > kernels::most_steps_on_gpu;
  }

  kernels::ProblemView view() const {
    return {shape, columns.data(), defaults.data(), series.data(), series_starts.data(), instructions.data()};
  }
};

}  // namespace episweep
