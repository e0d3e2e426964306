// A model that a user wrote, as its solver sees it: the columns that it reads and writes, and its scratch.
//
// The host has already worked out all that does not change with time. What is left is
//     f(y[t - 1], y[t], y[t + 1], x[t], inputs) = 0 for t = 1 to T, with y[0] and y[T + 1] given.
#pragma once

#include "perfect_foresight/ramsey_layout.hpp"
#include "planner/fields.hpp"
#include "stages/fields.hpp"
#include "stages/resumable.hpp"

#define EPISWEEP_USER_REASONS(X)                                                                           \
  X(no_steady_state,                                                                                       \
    "steady finds no steady state from the file's guess, or steady_state_model does not give one")         \
  X(undefined_value,                                                                                       \
    "a value that follows from the parameters is not a number, such as the logarithm of a negative")       \
  X(no_optimum,                                                                                            \
    "the search for the best choice stopped short. A smoother objective or narrower bounds may help")      \
  X(no_root, "fsolve or fzero in the file finds no root from its guess")                                   \
  X(stopped_by_file, "the file's own MATLAB stops with an error for these parameters")                     \
  X(changes_statements,                                                                                    \
    "these parameters change which of the file's statements run, or the size of an array. Give such a "    \
    "parameter one value, under [parameters]")                                                             \
  X(indeterminate,                                                                                         \
    "the terminal steady state has too few unstable roots, as under a passive interest rule, so there is " \
    "no "                                                                                                  \
    "unique equilibrium and the first periods depend ever more on the last. allow_indeterminate = true "   \
    "keeps "                                                                                               \
    "the path that ends at the terminal values")

#define EPISWEEP_USER_DOUBTS(X)                                                                            \
  X(ends_far_from_terminal,                                                                                \
    "the path ends far from its terminal values, and a longer horizon moves the results by more than 1%. " \
    "Raise horizon, or check the terminal values")                                                         \
  X(another_solution,                                                                                      \
    "the model has a kink, and a second solution was found. The results are for the one that Dynare's "    \
    "method reaches from its flat guess")                                                                  \
  X(controls_undetermined,                                                                                 \
    "the objective hardly depends on a control in some periods, as under heavy discounting, so its value " \
    "there is not reliable. The objective's own value is")                                                 \
  X(variable_undetermined,                                                                                 \
    "the equations leave a variable free in some period, so its values there are missing. Look for a "     \
    "variable whose coefficients are all 0 there, or for an equation that repeats others")

namespace episweep::kernels::perfect_foresight {

// clang-format off
namespace reason {
enum : int {
  before_first = common_reason::count - 1,
  EPISWEEP_USER_REASONS(EPISWEEP_ENUMERATE)
};
}  // namespace reason

namespace doubt {
enum : int {
  EPISWEEP_USER_DOUBTS(EPISWEEP_ENUMERATE)
  count
};
}  // namespace doubt
// clang-format on

// What left its domain, where that is why a scenario did not converge.
enum Operation : int { no_operation, logarithm, square_root, power, division };

// Each variable has these outcomes, from `first_outcome` on. The inputs are the last of the plain columns.
enum Summary : int { last_value, lowest_value, highest_value, summary_count };
namespace column {
enum : int {
  horizon = common_column::count,
  worst_equation,
  worst_period,
  worst_operation,
  undetermined_variable,
  first_outcome
};
}

// The usual largest accepted error of an equation, as a share of its terms: see docs/mod-solver.md.
inline constexpr double double_tolerance = 1e-12;
inline constexpr double single_tolerance = 5e-6;

inline constexpr int longest_horizon = 5200;

// Scratch is a header, a row for each period from 0 to T + 1, three spare rows, and then the rules of the
// block that is being solved. The spare rows are for RootTest, which also keeps its matrices among the
// rules. Last comes room for a copy of the solution, which only free_values.hpp uses.
namespace cell {
enum : int {
  value,       // y, and then x with the controls first
  time,        // t
  call,        // logarithms and powers of this period's values, kept for the step
  tangent,     // the values' derivatives, or a plain Newton step
  kept,        // y in another solution
  carried,     // with surprises, the derivatives so far in each direction
  to_past,     // the adjoint's terms for the period before,
  to_future,   // and for the one after
  gradient,    // of the Lagrangian in each choice
  multiplier,  // of each equation
  is_free,     // 1 for each choice that may change in this period
  price,       // of each path row,
  gap,         // its gap,
  gap_terms,   // and the size that the gap would have if nothing cancelled
  model,       // see planner/period_model.hpp
  row_end,
  intercept,  // Newton's step in a variable that has a lead, if those that have lags stay,
  slope,      // and its change with each of those
  rule_end,
  input,  // y[0], y[T + 1], what planner/fields.hpp lists for each choice, and then the equations' own
  input_tangent,  // their derivatives
  terminal,       // y[T + 1] as a guess takes it
  size,   // each variable's largest: along the path once that is nearly found, and before at its two ends
  terms,  // each of a block's equations', in the period where they are largest
  last_terms,   // the same a step earlier
  noise,        // what rounding could make of each variable
  watched,      // 1 for each whose end tells whether the horizon is long enough
  now,          // the period in which people last learnt something; the earlier ones are past
  damping,      // the share of the step that is taken
  moving,       // 1 in the lanes that take it
  repeating,    // 1 if a period's guess goes on from its own values, and not from the last period's
  error,        // the largest so far, scaled
  rounding,     // the share of the variables' sizes that a loose measure adds to an equation's terms
  unfinished,   // the most that a step has left Unfinished in a variable with a lag
  singular,     // the most that any period's matrix has been found Singular
  growth,       // the largest factor by which an explicit variable follows its own next value
  ramsey,       // all that SaddleTest needs
  roots,        // the state of RootTest
  cost,         // which the controls are to minimise
  cost_weight,  // in the Lagrangian
  sum,          // over time, of which the cost and the final rows are functions
  sum_terms,    // the size that each would have if nothing cancelled
  final_price,  // these three are as the path rows'
  final_gap,
  final_terms,
  kink_rounding,  // how far each kink is rounded off
  kink_size,
  search,    // the solver's own state
  progress,  // of work that a round left unfinished: see Resumable
  tolerance,
  constant,
  header_end
};
}

// Each routine is run on a stretch of periods. The comments say what it works out.
enum class Routine : int {
  // These are the whole model's, and are kept with the first block.
  find_constants,  // from the inputs, their derivatives and what is the same in every period
  set_exogenous,   // and the time
  vary_exogenous,  // the same for its derivatives
  find_news,       // moves `now` on to the next; it has no row
  set_terminal,    // as people now expect it
  vary_terminal,   // the same for its derivatives
  add_curvature,   // a period's share of a planner's problem, in the cells of SaddleTest
  watch,           // the noise, and which variables are watched
  add_to_sums,     // and the path rows' gaps
  combine_sums,    // the cost and the final rows' gaps; it has no row
  size_kinks,      // raises their sizes to this period's

  assign,           // a block's values, where they need no search, and an error that is 0 or NaN
  march,            // Newton's step in one period alone, with the future at its terminal values
  eliminate,        // the calls, and the intercepts and slopes, from the next period's
  step,             // Newton's, given the calls, the last period's new values and the next period's rule
  measure,          // raises the error
  measure_loosely,  // the same, allowing for rounding in the equation's largest terms
  find_terms,       // raises those to this period's
  find_growth,      // of a block that is worked out backwards
  plain_step,       // Newton's as Dynare takes it, with the past linearised too. It goes into the tangents

  respond,            // the tangents, from those of the periods on both sides
  respond_backwards,  // `respond` transposed: the adjoint's terms, the multipliers and the gradient
  linearise,          // the period's second-order model, given those multipliers
  count
};

// How a block is solved.
enum class Method : int {
  newton,
  newton_once,  // it is the same in every period
  forwards,     // each variable follows from those before it, and from the last period's
  backwards     // or from the next period's
};

// Variables that their own equations determine in every period, once the earlier blocks' are known.
struct Block {
  int index;
  int first;
  int size;
  Method method;
  int slopes = 0;
  int rough_steps = 0;  // of the quick attempt, that a solver in float64 takes in float32
  int operations = 0;   // in one period's share of a step
  int led = 0;          // its variables that have a lead in its own equations

  EPISWEEP_INLINE constexpr int end() const { return first + size; }
  EPISWEEP_INLINE constexpr bool is_explicit() const { return method >= Method::forwards; }
};

// A step may set a variable to 0 for want of digits, or may only halve one that should fall further.
enum Unfinished : int { nothing, set_to_zero, only_halved };

// A step runs in every lane, so it also finds a singular matrix in those that do not move.
enum Singular : int { regular, singular_at_rest, singular_in_step };

struct Sizes {
  int variables;  // with those that stand for longer leads and lags
  int declared;   // the file's own, which come first
  int exogenous;
  int blocks;
  int sloped_blocks;  // those that have slopes
  int rough_blocks;   // the first so many have a rough start
  int lagged;         // these four are the most that a block has
  int led;
  int slopes;
  int calls;
  int inputs;
  int constants;
  int controls;        // the first so many of the exogenous values, which a search chooses
  int news;            // the periods after the first in which people may learn something
  int carried;         // with those, the directions of the derivatives
  int differentiates;  // 1 if the solver finds derivatives
  int has_kinks;       // 1 if a slope jumps with some variable, as under max
  int marches;         // 1 if the first guess is better made a period at a time than left at y[T + 1]
  int anchored;        // 1 if it is better still to start from a solved scenario: see Anchor
  int starts_nearby;   // 1 if that is better only for the scenarios that are like it
  int are_given;       // 1 if each scenario is given its controls
  int tests_roots;     // 1 if an indeterminate scenario is not to count as solved
  RamseyLayout ramsey;

  // The rest is for the solver that chooses the controls, and is 0 in the one that records the results.
  planner::PeriodModel period_model;
  int sums;
  int kinks;

  EPISWEEP_INLINE constexpr bool plans() const { return period_model.choices > 0; }
  EPISWEEP_INLINE constexpr planner::Fields planner_fields() const { return {period_model, controls, kinks}; }
};

// One solved scenario, from which the others start where no guess leads to a solution, or to save steps. It
// has its horizon, its inputs, and then each period's values.
struct Anchor {
  EPISWEEP_INLINE int periods() const { return static_cast<int>(numbers[0]); }
  EPISWEEP_INLINE double input(int index) const { return numbers[1 + index]; }
  // Past the anchor's horizon, its last period is repeated.
  EPISWEEP_INLINE const double* row(const Sizes& sizes, int t) const {
    const int start =
        1 + sizes.inputs + ((t < periods() ? t : periods()) - 1) * (sizes.variables + sizes.exogenous);
    return numbers + start;
  }

  const double* numbers = nullptr;
};

// This many steps from the anchor bring a scenario that is like it to within float32's digits.
inline constexpr int steps_from_anchor = 3;

struct Shape : Sizes {
  static constexpr int search_cells = 28;
  static constexpr int root_test_cells = 11;
  static constexpr int most_led_for_root_test = 200;  // its cost grows with their cube

  EPISWEEP_INLINE constexpr explicit Shape(const Sizes& sizes) : Sizes(sizes), starts_{} {
    const int adjoint = plans() ? 1 : 0;
    Array<int, cell::header_end> counts{};
    auto& count = counts.items;
    count[cell::value] = variables + exogenous;
    count[cell::intercept] = led;
    count[cell::slope] = slopes;
    count[cell::call] = calls;
    count[cell::tangent] = (differentiates | has_kinks) * (variables + exogenous);
    count[cell::kept] = (has_kinks | anchored | adjoint) * variables;
    count[cell::carried] = carried * (variables + exogenous);
    count[cell::now] = news > 0 ? 1 : 0;
    count[cell::to_past] = adjoint * lagged;
    count[cell::to_future] = adjoint * led;
    count[cell::gradient] = count[cell::is_free] = period_model.choices;
    count[cell::multiplier] = adjoint * variables;
    count[cell::price] = count[cell::gap] = count[cell::gap_terms] = period_model.path_rows;
    count[cell::model] = period_model.size();
    count[cell::cost_weight] = adjoint;
    count[cell::final_price] = count[cell::final_gap] = count[cell::final_terms] = period_model.final_rows;
    count[cell::kink_rounding] = count[cell::kink_size] = kinks;
    count[cell::input] = inputs;
    count[cell::terminal] = count[cell::size] = count[cell::noise] = count[cell::watched] = variables;
    count[cell::terms] = count[cell::last_terms] = variables;
    count[cell::input_tangent] = differentiates * inputs;
    count[cell::sum] = count[cell::sum_terms] = sums;
    count[cell::search] = search_cells;
    count[cell::roots] = root_test_cells;
    count[cell::ramsey] = ramsey.size();
    count[cell::growth] = 1;
    count[cell::progress] = Resumable::scratch_size;
    count[cell::constant] = constants;
    count[cell::time] = count[cell::damping] = count[cell::moving] = count[cell::repeating] =
        count[cell::error] = count[cell::rounding] = count[cell::unfinished] = count[cell::singular] =
            count[cell::cost] = count[cell::tolerance] = 1;
    for (int part = 0; part < cell::header_end; ++part)
      starts_.items[part + 1] =
          part == cell::row_end || part == cell::rule_end ? 0 : starts_.items[part] + count[part];
  }

  // Returns where a part starts within its row, its rule or the header.
  EPISWEEP_INLINE constexpr int start(int part) const { return starts_.items[part]; }
  EPISWEEP_INLINE constexpr int row_size() const { return start(cell::row_end); }
  EPISWEEP_INLINE constexpr int rule_size() const { return start(cell::rule_end); }
  EPISWEEP_INLINE constexpr int first_rule(int periods) const {
    return start(cell::header_end) + (periods + 5) * row_size();
  }

  // Where many variables are linked, the rules would take gigabytes. Then only those of one segment of time
  // are held, with the first of each other segment, from which the rest are found again.
  EPISWEEP_INLINE constexpr int segment_length() const {
    constexpr int most_cells = 1 << 21;
    constexpr int shortest = 64;
    return most_cells / (rule_size() + 1) > shortest ? most_cells / (rule_size() + 1) : shortest;
  }
  EPISWEEP_INLINE constexpr int segments(int periods) const {
    return segment_length() >= longest_horizon ? 1 : (periods + segment_length() - 1) / segment_length();
  }
  EPISWEEP_INLINE constexpr int size(int periods) const {
    return first_of_copy(periods) + (controls > 0 ? 0 : (periods + 1) * variables);
  }
  EPISWEEP_INLINE constexpr int first_of_copy(int periods) const {
    const int rules = segments(periods) > 1 ? segment_length() + segments(periods) : periods;
    const int side = led < most_led_for_root_test ? led : most_led_for_root_test;
    const int for_solving = (rules + 1) * rule_size();
    const int for_root_test = 2 * rule_size() + 2 * side * side;
    return first_rule(periods) + (for_solving > for_root_test ? for_solving : for_root_test);
  }

 private:
  Array<int, cell::header_end + 1> starts_;
};

}  // namespace episweep::kernels::perfect_foresight
