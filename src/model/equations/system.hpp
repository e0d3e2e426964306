// A user's model in the form that its solver takes: see kernels/perfect_foresight/shape.hpp. It is plain
// data, and all that another rank needs to make the same solver.
#pragma once

#include <memory>
#include <string>

#include "expression/graph.hpp"
#include "perfect_foresight/shape.hpp"

namespace episweep::codegen {

namespace cell = kernels::perfect_foresight::cell;
using kernels::perfect_foresight::Method;

// All that a scenario is given. Whatever it lacks is NaN.
struct Conditions {
  std::vector<double> inputs;
  std::vector<double> exogenous;      // [period][variable]
  std::vector<double> terminal = {};  // after a surprise they are no longer among the inputs

  bool operator==(const Conditions&) const = default;
};

struct BlockForm {
  Method method;
  // One for each of its variables, which follow the last block's. If it is explicit they are in the same
  // order.
  std::vector<int> equations;
};

// A symbol's kind is a part of scratch, and its shift says which row.
struct System {
  Expr symbol(int part, int index = 0, int shift = 0) const {
    return graph->symbol({part, index, shift}, part != cell::input && part != cell::input_tangent);
  }

  std::string pack() const;
  static System unpack(const std::string& bytes);

  std::string name;
  std::shared_ptr<Graph> graph = std::make_shared<Graph>();
  kernels::perfect_foresight::Sizes sizes{};  // those that its form alone decides
  Exprs residuals;
  std::vector<BlockForm> blocks;
  std::vector<int> places;       // of the variables, from the order of the file to that of the blocks
  std::vector<int> path_places;  // in a row, of each of the model's paths
  Exprs exogenous;               // from the time and the inputs
  // These are for the solver that chooses the controls: see kernels/planner/period_model.hpp.
  Exprs terms;            // that are summed over time
  Exprs finals;           // the cost, and then each final row's gap, from those sums and the inputs
  Exprs path_gaps;        // of the path rows
  Exprs kink_sizes;       // in one period
  Exprs horizon;          // one input
  std::vector<int> held;  // the choices that may keep their value from the last period
  // With surprises: the one period of the next, and the terminal values, from the period of the last.
  Exprs next_news;
  Exprs terminals;
  // With a planner: what Routine::add_curvature works out, and the places of those values in cell::ramsey.
  Exprs curvature;
  std::vector<int> curvature_cells;
  // The file's own scenario. The solver is tuned on it, and can work its way from it to a hard one.
  Conditions usual;
  int usual_periods = 0;
  // Ways to that scenario's solution: easier scenarios that lead to it, and a guess, [period][declared
  // variable].
  std::vector<Conditions> easier;
  std::vector<double> guess;
  bool starts_from_easier = false;  // even if the usual one needs no help
};

}  // namespace episweep::codegen
