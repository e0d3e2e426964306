// What the host learns from solving the file's own scenario, once for a model.
#pragma once

#include "host_solver/host_equations.hpp"
#include "host_solver/pivots.hpp"

namespace episweep::codegen {

struct Tuning {
  struct Choices {
    bool marches = true;       // see Sizes::marches
    bool is_anchored = false;  // see Sizes::anchored
    // If so, a singular period is no sign that a variable is undetermined, and only the host can tell.
    bool needs_stacking = false;
  };

  Choices choices;
  std::vector<int> rough_steps = {};  // by block: see Block::rough_steps
  std::vector<double> anchor = {};    // see Anchor; without is_anchored, only scenarios nearby start from it
  std::vector<Pivot> pivots = {};     // one for each variable, by blocks; none if some block has no order
};

// This takes seconds for a large model.
Tuning tune(const HostModel& model);

}  // namespace episweep::codegen
