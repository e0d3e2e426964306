#include "expression/smoothness.hpp"

#include <algorithm>

namespace episweep {
namespace {

bool has_reduction(Expr root) {
  return std::ranges::any_of(parts_of(root), [](Expr part) { return is_reduction(part.node().op); });
}

}  // namespace

bool is_smooth_in_paths(Expr number) {
  return std::ranges::none_of(parts_of(number), [](Expr part) {
    const Op op = part.node().op;
    return (op >= Op::lowest && op <= Op::time_of_highest) ||
           (is_reduction(op) && has_reduction(part.operand(0)));
  });
}

}  // namespace episweep
