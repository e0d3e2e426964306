// What the host learns from solving the file's own scenario, once for a sweep.
#pragma once

#include "host_solver/host_equations.hpp"
#include "host_solver/pivots.hpp"

namespace episweep::codegen {

struct Tuning {
  bool marches = true;  // these four are as in Sizes, Block and Anchor
  bool is_anchored = false;
  std::vector<int> rough_steps = {};
  std::vector<double> anchor = {};  // without is_anchored, for the scenarios nearby
  std::vector<Pivot> pivots = {};   // one for each variable, by blocks; none if some block has no order
  // Then a singular period is no sign that a variable is undetermined, and only the fallback can tell.
  bool needs_stacking = false;
};

// For a large model it takes seconds, and is kept in the cache under the system's `packed` form.
Tuning tune(const System& system, const ModelFormulas& formulas, const HostEquations& equations,
            const std::string& packed);

}  // namespace episweep::codegen
