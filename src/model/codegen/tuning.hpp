// What the host learns from solving the file's own scenario, once for a sweep.
#pragma once

#include "codegen/host_equations.hpp"
#include "codegen/pivots.hpp"

namespace episweep::codegen {

struct Tuning {
  bool marches = true;  // these three are as in Sizes and Anchor
  int rough_steps = 0;
  std::vector<double> anchor = {};
  std::vector<Pivot> pivots = {};
};

// For a large model it takes seconds, and is kept in the cache under the system's `packed` form.
Tuning tune(const System& system, const ModelFormulas& formulas, const HostEquations& equations,
            const std::string& packed);

}  // namespace episweep::codegen
