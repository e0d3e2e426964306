// One step of the work that every scenario goes through. A problem is a list of these.
#pragma once

#include "numbers/portable.hpp"

namespace episweep::kernels {

enum class StepKind : int {
  derive,        // works out parameters from others, and a model's inputs from its parameters
  steady_state,  // likewise, by solving the static equations
  prepare,       // fills in the defaults, checks the ranges, and asks for the model's stages
  solve,         // a stage of the model, on the scenarios that asked for it
  retry,         // the same, on those that an earlier stage could not solve
  fall_back,     // the host's solver, on those that no stage could
  outcomes,      // the user's own, of the scenarios that are solved
  likelihood,    // of one observed series, in the scenarios that are solved
  lengthen,      // solves those that asked for it again, for twice as many periods
  finish,        // blanks what is unsolved, and lays the paths out as the cube has them
  reduce         // adds the batch up in its totals, and in a summary's tally
};

struct Instruction;

// A model that its solver interprets: see interpreted/tables.hpp.
struct Program {
  const int* tables = nullptr;
  const Instruction* instructions = nullptr;
};

// Some of the problem's instructions.
struct TapeRange {
  int first = 0;
  int end = 0;
};

// How an observation is distributed around the model's value.
enum class Errors : int { negative_binomial, poisson, gaussian };

// What a step needs to work out the likelihood of one observed series: see common/likelihood.hpp.
struct SeriesTerms {
  Errors errors = Errors::gaussian;
  int path = 0;
  int result_column = 0;
  int noise_column = -1;       // has the dispersion, or the standard deviation of Gaussian errors
  int population_column = -1;  // multiplies the path
  int first = 0;               // the place of the observations in the problem's series
  int count = 0;
  double scale = 1;     // multiplies it where there is no such column
  double constant = 0;  // the part of the log-likelihood that depends on the observations alone
};

struct Step {
  StepKind kind = StepKind::prepare;
  int stage = 0;  // the model's to solve and to retry, and otherwise one of common/stages.hpp
  // The rest is for those common stages.
  int scratch_size = 0;
  int unknowns = 0;
  int stays_near = 0;  // 1 if their root is first looked for in short steps
  Array<TapeRange, 4> tapes = {};
  SeriesTerms series = {};
};

// The scenarios of a batch that a step works on.
enum class Selection : int { all, asking, solved, too_short };

// A solver asks for this stage, which no model has, where the horizon may be too short for a scenario.
inline constexpr int longer_horizon_stage = 30;

}  // namespace episweep::kernels
