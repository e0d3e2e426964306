// What sair-spending adds to sair's row.
#pragma once

#include "sair/columns.hpp"

namespace episweep::kernels::sair_spending {

namespace column {
enum : int {
  // Parameters
  policy = sair::column::count,
  spending,
  consumption,
  spending_effect,
  value_of_life,
  discount_rate,
  depreciation,
  capital_share,
  overload_width,
  // Outcomes
  welfare,
  total_spending,
  peak_spending,
  output_trough,
  policy_residual,
  count
};
}  // namespace column

namespace path {
enum : int { spending = sair::path::count, consumption, capital, output };
}

namespace reason {
enum : int { capital_exhausted = sair::reason::count };
}

namespace stage {
enum : int { given_policy, optimal_policy };
}

enum class Policy : int { none, constant, optimal };

}  // namespace episweep::kernels::sair_spending
