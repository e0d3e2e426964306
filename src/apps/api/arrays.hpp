// Solves a request's scenarios into one block of memory.
#pragma once

#include "api/plan.hpp"

namespace episweep {

struct Arrays {
  // Returns the values of the layout's variable with this index. A path has all periods of each scenario in
  // turn.
  std::span<const double> values_of(std::size_t variable) const {
    return std::span(values).subspan(starts[variable], starts[variable + 1] - starts[variable]);
  }
  std::span<const double> values_of(const std::string& name) const {
    return values_of(plan->layout.find(name) - plan->layout.variables.data());
  }

  std::shared_ptr<const Plan> plan;
  std::size_t scenarios = 0;
  std::vector<double> values = {};
  std::vector<std::size_t> starts = {0};  // of each variable's values, and then their end
  std::string backend = {};
  bool stopped = false;
};

// The plan is one for this request. A short job is solved on the calling thread.
Arrays solve_into_arrays(std::shared_ptr<const Plan> plan, const Request& request);

}  // namespace episweep
