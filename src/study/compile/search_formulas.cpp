#include "compile/search_formulas.hpp"

#include "expression/smoothness.hpp"

namespace episweep {

bool SearchFormulas::is_result(Expr formula) const {
  return std::ranges::any_of(symbols_in(formula), [&](const Symbol& symbol) {
    return symbol.kind == symbol_kind::path ||
           (symbol.kind == symbol_kind::column && study_.declaration().parameter_in(symbol.index) == nullptr);
  });
}

// Replaces an outcome that is a path's extreme by its formula, so that it can be split off. With controls
// it replaces every outcome that has a formula, since their gradient goes through the paths.
Expr SearchFormulas::of_paths(Expr formula) const {
  return substitute(formula, graph_, [&](Symbol symbol) {
    if (symbol.kind != symbol_kind::column || !study_.spec().outcome_formula) return Expr{};
    const Expr written = study_.spec().outcome_formula(study_.formulas, symbol.index);
    const bool is_needed = written.graph != nullptr && (is_for_controls_ || !is_smooth_in_paths(written));
    return is_needed ? written : Expr{};
  });
}

// Adds factor * part to `parts`, where `sign` is that of the factor. A parameter that multiplies an extreme
// is taken to be positive. Where it is not, there is no value.
void SearchFormulas::split(Expr part, int sign, Expr factor, SplitNumber& parts) const {
  const Op op = part.node().op;
  const auto scale_by = [&](Expr other, Expr by, Expr product) {
    split(other, by.is_constant() && by.node().value < 0 ? -sign : sign, product, parts);
  };
  if (is_smooth_in_paths(part)) {
    parts.smooth = parts.smooth + factor * part;
    return;
  }
  if (op == Op::add || op == Op::subtract) {
    split(part.operand(0), sign, factor, parts);
    split(part.operand(1), op == Op::add ? sign : -sign, op == Op::add ? factor : -factor, parts);
  } else if (op == Op::negate) {
    split(part.operand(0), -sign, -factor, parts);
  } else if ((op == Op::multiply || op == Op::divide) && !is_result(part.operand(1))) {
    scale_by(part.operand(0), part.operand(1), graph_.make(op, factor, part.operand(1)));
  } else if (op == Op::multiply && !is_result(part.operand(0))) {
    scale_by(part.operand(1), part.operand(0), factor * part.operand(0));
  } else if (op == (sign > 0 ? Op::lowest : Op::highest)) {
    const Expr holds = graph_.make(Op::less_equal, graph_.constant(0), sign > 0 ? factor : -factor);
    parts.lowest.push_back(select(holds, factor, graph_.constant(not_a_number)) * part.operand(0));
  } else {
    parts.smooth = parts.smooth + factor * part;
  }
}

SplitNumber SearchFormulas::split(Expr number) const {
  SplitNumber parts{graph_.constant(0)};
  split(number, 1, graph_.constant(1), parts);
  return parts;
}

bool SearchFormulas::is_moved(Expr formula) const {
  return is_result(formula) || std::ranges::any_of(symbols_in(formula), [&](const Symbol& symbol) {
           return symbol.kind == symbol_kind::column && study_.searches.chosen.contains(symbol.index);
         });
}

std::pair<Expr, Expr> SearchFormulas::moved_and_fixed(Expr part) const {
  const Op op = part.node().op;
  if (!is_moved(part)) return {graph_.constant(0), part};
  if (op == Op::add || op == Op::subtract) {
    const auto [a, fixed_a] = moved_and_fixed(part.operand(0));
    const auto [b, fixed_b] = moved_and_fixed(part.operand(1));
    return op == Op::add ? std::pair(a + b, fixed_a + fixed_b) : std::pair(a - b, fixed_a - fixed_b);
  }
  const auto scaled = [&](int operand, auto scale) {
    const auto [moved, fixed] = moved_and_fixed(part.operand(operand));
    return std::pair(scale(moved), fixed.is(0) ? fixed : scale(fixed));
  };
  if (op == Op::negate) return scaled(0, [](Expr x) { return -x; });
  if ((op == Op::multiply || op == Op::divide) && !is_moved(part.operand(1)))
    return scaled(0, [&](Expr x) { return graph_.make(op, x, part.operand(1)); });
  if (op == Op::multiply && !is_moved(part.operand(0)))
    return scaled(1, [&](Expr x) { return part.operand(0) * x; });
  return {part, graph_.constant(0)};
}

Expr SearchFormulas::gathered(Expr gap) const {
  const auto [moved, fixed] = moved_and_fixed(gap);
  return moved + fixed;
}

Expr SearchFormulas::gap_of(const Comparison& cap) const {
  const Expr gap = of_paths(cap.low - cap.high);
  if (gap.node().timed != 0) return gathered(gap);
  const SplitNumber parts = split(-gap);
  return gathered(parts.lowest.size() == 1 ? -(parts.smooth + parts.lowest[0]) : gap);
}

Expr SearchFormulas::side_of(const Comparison& cap) const {
  const auto extreme = [&](Op op, Expr side) {
    return side.node().timed == 0 ? side : graph_.make(op, side);
  };
  if (is_fixed(cap.high)) return extreme(Op::highest, cap.low);
  return is_fixed(cap.low) ? extreme(Op::lowest, cap.high) : extreme(Op::highest, cap.low - cap.high);
}

std::string SearchFormulas::describe_side(const Comparison& cap) const {
  if (is_fixed(cap.high)) return "lowest cap that can be met in";
  return is_fixed(cap.low) ? "highest floor that can be met in" : "least gap between the sides of";
}

// A path that passes through 0 has the rounding of its other periods there.
Expr SearchFormulas::terms_of(Expr gap) const {
  const auto [moved, fixed] = moved_and_fixed(gap);
  // A derived parameter may hide a chosen one.
  const Expr size = moved.is(0) ? magnitudes_of({&gap, 1}, true)[0]
                                : magnitudes_of({&moved, 1}, true)[0] + graph_.make(Op::abs, fixed);
  return rewrite({&size, 1}, graph_, [&](Expr part, const std::array<Expr, 3>& /*operands*/) -> Expr {
    const bool is_size_of_path = part.node().op == Op::abs && part.operand(0).node().op == Op::symbol &&
                                 part.operand(0).node().symbol.kind == symbol_kind::path;
    return is_size_of_path ? part + graph_.constant(1e-3) * graph_.make(Op::highest, part) : Expr{};
  })[0];
}

}  // namespace episweep
