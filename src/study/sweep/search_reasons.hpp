// Why a search of [optimise] or [calibrate] may leave a scenario unsolved.
#pragma once

#include "spec/declaration.hpp"

namespace episweep {

// A sweep declares those that its searches can give.
inline std::vector<Reason> search_reasons() {
  return {
      {"no_optimum",
       "the search for the best choice stopped short. A smoother objective or narrower bounds may help"},
      {"constraints_unmet", "no choice within the bounds was found to meet subject_to"},
      {"draw_unsolved",
       "another draw is unsolved under every choice that was tried, so there is none for them all. Narrow "
       "the ranges that it comes from"},
      {"target_out_of_reach", "no values within the ranges under [calibrate] were found to meet its targets"},
      {"no_calibration", "the search for a target stopped short, where the model or the target has no value"},
      {"objective_unmoved",
       "the objective is the same whatever is chosen. After a surprise, for instance, the first period's "
       "value is only what people expected before it"},
      {"targets_leave_freedom",
       "other values of the parameters meet the targets as well, since one target repeats another or some "
       "parameter moves none. Choose other targets"}};
}

}  // namespace episweep
