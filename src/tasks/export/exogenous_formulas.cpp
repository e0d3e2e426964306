#include "export/exogenous_formulas.hpp"

#include <cmath>
#include <set>

#include "expression/lowering.hpp"
#include "support/limits.hpp"
#include "sweep/formulas.hpp"
#include "sweep/saved_sweep.hpp"

namespace episweep {
namespace {

// The kinds of symbol. A dimension's index is that of its axis. What is unknown may have any value, as a
// sampled parameter or one of the model's variables does.
enum FormulaSymbol : int { dimension_symbol, period_symbol, unknown_symbol };

class SavedFormulaScope final : public Scope {
 public:
  SavedFormulaScope(Graph& graph, const Layout& layout, const std::vector<NamedFormula>& derived)
      : Scope(graph), layout_(layout), derived_(derived) {}

 private:
  Expr unknown() const { return graph().symbol({unknown_symbol, static_cast<int>(graph().nodes().size())}); }

  Expr value_of(const Syntax& name) override {
    if (name.word == "t") return graph().symbol({period_symbol});
    if (const auto axis = layout_.find_axis(name.word))
      return graph().symbol({dimension_symbol, static_cast<int>(*axis)});
    if (const double fixed = layout_.number(name.word); !std::isnan(fixed)) return graph().constant(fixed);
    const auto [known, is_new] = lowered_.try_emplace(name.word, unknown());
    const auto line = std::ranges::find(derived_, name.word, &NamedFormula::name);
    if (is_new && line != derived_.end()) known->second = lower(line->syntax);
    return known->second;
  }

  // A call of one value that is no function is a variable's lag or lead.
  Expr lower_special_call(const Syntax& call) override {
    const bool is_function = call.parts.size() != 1 || call.word.starts_with("norm") ||
                             apply_function(call.word, graph().constant(1)).graph != nullptr;
    return is_function ? Expr{} : unknown();
  }

  const Layout& layout_;
  const std::vector<NamedFormula>& derived_;
  std::map<std::string, Expr> lowered_;
};

// Copies the formula into another graph, with a value for one symbol. A product with 0 becomes 0.
Expr with_value(Expr formula, Symbol symbol, double value, Graph& graph) {
  return rewrite({&formula, 1}, graph, [&](Expr part, const std::array<Expr, 3>& operands) {
    const Node node = part.node();
    if (node.op == Op::symbol && node.symbol == symbol) return graph.constant(value);
    if (node.op == Op::multiply) return operands[0] * operands[1];
    return node.op == Op::divide ? operands[0] / operands[1] : Expr{};
  })[0];
}

// Proves that a formula is 0, by trying each period and each value of the grid until its bounds are both 0.
class ZeroProver {
 public:
  explicit ZeroProver(const Layout& layout) : layout_(layout) {
    const std::optional<std::size_t> axis = layout.find_axis("horizon");
    double horizon = layout.number("horizon");
    for (std::uint64_t i = 0; axis && i < layout.axes[*axis].size; ++i)
      horizon = std::fmax(horizon, layout.axes[*axis].at(i));
    // The period after the last gives the terminal value.
    periods_ = static_cast<std::uint64_t>(std::fmin(horizon, limits::periods)) + 1;
  }

  bool has_given_up() const { return tries_left_ <= 0; }

  bool is_zero_at(Expr formula, std::span<const AxisPosition> positions) {
    if (positions.empty()) return is_zero(formula);
    Graph graph;
    const AxisPosition& fixed = positions.front();
    return is_zero_at(with_value(formula, {dimension_symbol, static_cast<int>(fixed.axis)},
                                 layout_.axes[fixed.axis].at(fixed.position), graph),
                      positions.subspan(1));
  }

 private:
  bool is_zero(Expr formula) {
    const Interval bounds = bounds_of(formula, [](Symbol /*symbol*/) {
      return Interval{-kernels::infinity, kernels::infinity};
    });
    if (bounds.low == 0 && bounds.high == 0) return true;
    const std::vector<Symbol> symbols = symbols_in(formula);
    const auto next = std::ranges::min_element(symbols);
    if (--tries_left_ <= 0 || next == symbols.end() || next->kind == unknown_symbol) return false;
    const bool is_period = next->kind == period_symbol;
    for (std::uint64_t i = 0; i < (is_period ? periods_ : layout_.axes[next->index].size); ++i) {
      Graph graph;
      const double value = is_period ? static_cast<double>(i + 1) : layout_.axes[next->index].at(i);
      if (!is_zero(with_value(formula, *next, value, graph))) return false;
    }
    return true;
  }

  const Layout& layout_;
  std::uint64_t periods_ = 0;
  int tries_left_ = 10'000;
};

std::set<std::size_t> dimensions_in(Expr formula) {
  std::set<std::size_t> axes;
  for (const Symbol& symbol : symbols_in(formula)) {
    if (symbol.kind == dimension_symbol) axes.insert(symbol.index);
  }
  return axes;
}

// Returns the dimensions in `formulas` that set none of the model's parameters, directly or through
// [derived].
std::set<std::size_t> find_policy_dimensions(const Layout& layout, Expr formulas, Scope& scope) {
  std::set<std::size_t> axes = dimensions_in(formulas);
  // Each of the model's parameters that varies has a line here, which starts with its name.
  for (const std::string& line : layout.get(attribute::default_values)) {
    const Syntax name{.kind = Syntax::Kind::name, .word = line.substr(0, line.find(' '))};
    for (const std::size_t axis : dimensions_in(scope.lower(name))) axes.erase(axis);
  }
  std::erase_if(axes, [&](std::size_t axis) { return layout.axes[axis].size == 1; });
  return axes;
}

std::vector<AxisPosition> find_zeros(const Layout& layout, const std::set<std::size_t>& axes) {
  std::vector<AxisPosition> zeros;
  for (const std::size_t axis : axes) {
    for (std::uint64_t position = 0; position < layout.axes[axis].size; ++position) {
      if (layout.axes[axis].at(position) == 0) zeros.emplace_back(layout, axis, position);
    }
  }
  return zeros;
}

}  // namespace

std::vector<AxisPosition> find_where_formulas_vanish(const Layout& layout) {
  const Entry root = saved_document(layout);
  const std::vector<NamedFormula> derived = read_formulas(root.find("derived"));
  Graph graph;
  SavedFormulaScope scope(graph, layout, derived);
  Expr total_size = graph.constant(0);
  for (const NamedFormula& path : read_formulas(root.find("exogenous")))
    total_size = total_size + graph.make(Op::abs, scope.lower(path.syntax));
  const std::set<std::size_t> axes = find_policy_dimensions(layout, total_size, scope);
  ZeroProver prover(layout);

  // Usually each rate has a 0. Those zeros that are not needed, such as a start date's, are then let go.
  if (std::vector<AxisPosition> zeros = find_zeros(layout, axes); prover.is_zero_at(total_size, zeros)) {
    for (std::size_t i = zeros.size(); i-- > 0;) {
      std::vector<AxisPosition> fewer = zeros;
      fewer.erase(fewer.begin() + static_cast<std::ptrdiff_t>(i));
      if (prover.is_zero_at(total_size, fewer)) zeros = std::move(fewer);
    }
    return zeros;
  }
  for (const std::size_t axis : axes) {
    for (std::uint64_t position = 0; position < layout.axes[axis].size && !prover.has_given_up();
         ++position) {
      std::vector one{AxisPosition(layout, axis, position)};
      if (prover.is_zero_at(total_size, one)) return one;
    }
  }
  return {};
}

}  // namespace episweep
