// Scenarios are solved for different numbers of weeks, and a formula must not tell which. A sum whose terms
// die out with the epidemic is the same over any span that holds the epidemic. Any other, such as one of the
// dead in each week, would grow with the span, so it ends at the horizon. Likewise a fixed date must be one
// that all scenarios have.
#include "compile/lasting_sums.hpp"

#include <algorithm>

#include "support/error.hpp"
#include "support/limits.hpp"

namespace episweep {
namespace {

// Whether the term is 0 long after the epidemic and its policy are over. Numbers that are not known yet, and
// the paths that do not return to 0, get an ordinary value.
bool dies_out(Expr term, const std::vector<int>& vanishing, const Study& study) {
  constexpr double ordinary = 0.37;
  Graph numbers;
  return rewrite(
             {&term, 1}, numbers,
             [&](Expr part, const std::array<Expr, 3>& /*operands*/) -> Expr {
               const Node node = part.node();
               if (is_reduction(node.op)) return numbers.constant(ordinary);
               if (node.op != Op::symbol) return {};
               if (node.symbol.kind == symbol_kind::time) return numbers.constant(limits::periods);
               if (node.symbol.kind == symbol_kind::path)
                 return numbers.constant(std::ranges::count(vanishing, node.symbol.index) > 0 ? 0 : ordinary);
               const double highest = study.values_of(study.ranges, node.symbol.index).high;
               return numbers.constant(std::isfinite(highest) && highest != 0 ? highest : ordinary);
             })[0]
      .is(0);
}

bool follows_results(Expr formula, const Declaration& declared) {
  return std::ranges::any_of(symbols_in(formula), [&](const Symbol& symbol) {
    return symbol.kind != symbol_kind::column || declared.parameter_in(symbol.index) == nullptr;
  });
}

Expr sum_to_horizon(Expr values, Expr horizon, int first_time) {
  Graph& graph = *values.graph;
  const Expr is_within =
      graph.make(Op::less, graph.symbol({symbol_kind::time}, true), horizon + graph.constant(first_time));
  return graph.make(Op::sum, select(is_within, values, graph.constant(0)));
}

}  // namespace

void end_means_at_horizon(std::map<int, Expr>& formulas, Graph& graph, const Declaration& declared) {
  const Expr horizon = graph.symbol({symbol_kind::column, declared.horizon().column});
  const auto limit = [&](Expr part, const std::array<Expr, 3>& operands) -> Expr {
    if (part.node().op != Op::mean) return {};
    return sum_to_horizon(operands[0], horizon, declared.first_time) / horizon;
  };
  for (auto& [index, formula] : formulas) formula = rewrite({&formula, 1}, graph, limit)[0];
}

void end_lasting_sums_at_horizon(const LastingSums& rules, Study& study) {
  Formulas& formulas = study.formulas;
  Graph& graph = *formulas.graph;
  const Declaration& declared = study.declaration();
  const Expr horizon = formulas.column(declared.horizon().column);
  const double weeks = declared.horizon().fallback;
  bool has_any = false;
  const auto limit = [&](Expr part, const std::array<Expr, 3>& operands) -> Expr {
    const Op op = part.node().op;
    const auto [values, date, unused] = operands;
    has_any = has_any || op == Op::mean;  // see end_means_at_horizon
    if (op == Op::sum && !dies_out(values, rules.vanishing_paths, study)) {
      has_any = true;
      return sum_to_horizon(values, horizon, declared.first_time);
    }
    if (op != Op::at || follows_results(date, declared)) return {};
    if (!date.is_constant())
      return graph.make(Op::at, values,
                        select(graph.make(Op::less, date, horizon), date, graph.constant(-1)));
    if (date.node().value >= weeks)
      refuse(declared.name,
             "a formula reads a path in week {0}, and most scenarios are solved for {1} weeks. Give a longer "
             "horizon under [parameters], such as horizon = {2}",
             date.node().value, weeks, 2 * date.node().value);
    return {};
  };
  for (auto& [column, formula] : formulas.outcomes) formula = rewrite({&formula, 1}, graph, limit)[0];
  if (has_any) study.ranges.add_result(rules.flag_column, {}, InputRanges::Origin::model, false, {1, 1});
}

}  // namespace episweep
