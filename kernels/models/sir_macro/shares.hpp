// The rule for the three shares of transmission, which the host needs too.
#pragma once

#include "models/sir_macro/fields.hpp"
#include "numbers/portable.hpp"

namespace episweep::kernels::sir_macro {

// One share takes the rest: consumption unless it is given, then elsewhere, then work. -1 if all are given.
template <class IsGiven>
EPISWEEP_INLINE int share_that_takes_the_rest(IsGiven is_given) {
  if (!is_given(column::alpha_consumption)) return column::alpha_consumption;
  if (!is_given(column::alpha_other)) return column::alpha_other;
  return is_given(column::alpha_work) ? -1 : column::alpha_work;
}

}  // namespace episweep::kernels::sir_macro
