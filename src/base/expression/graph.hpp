// Expressions as a graph in which each distinct part exists once, and comes after its operands.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <span>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "expression/operations.hpp"

namespace episweep {

// An input of an expression. Whoever makes the graph says what the kinds are.
struct Symbol {
  int kind = 0;
  int index = 0;
  int shift = 0;  // in time

  auto operator<=>(const Symbol&) const = default;  // NOLINT(modernize-use-nullptr): a false alarm
};

struct Node {
  Op op = Op::constant;
  int timed = 0;                            // 1 if it has a value in each period
  std::array<int, 3> operands{-1, -1, -1};  // earlier nodes
  Symbol symbol;
  double value = 0;
};

class Graph;

// The operators simplify a + 0, a * 0 and a * 1. `Graph::make` does not, and so it preserves NaN.
struct Expr {
  Graph* graph = nullptr;
  int id = -1;

  Node node() const;
  Expr operand(int which) const { return {graph, node().operands.at(which)}; }
  bool is_constant() const { return node().op == Op::constant; }
  bool is(double value) const { return is_constant() && node().value == value; }
  bool operator==(const Expr&) const = default;
};

using Exprs = std::vector<Expr>;

Expr operator-(Expr a);
Expr operator+(Expr a, Expr b);
Expr operator-(Expr a, Expr b);
Expr operator*(Expr a, Expr b);
Expr operator/(Expr a, Expr b);
Expr select(Expr condition, Expr yes, Expr no);

class Graph {
 public:
  Graph() = default;
  // Expressions point at their graph.
  Graph(const Graph&) = delete;
  Graph& operator=(const Graph&) = delete;

  Expr constant(double value);
  Expr symbol(Symbol symbol, bool timed = false);
  // An operation on constants alone is folded into a constant.
  Expr make(Op op, Expr a, Expr b = {}, Expr c = {});
  Expr add(Node node);

  const std::vector<Node>& nodes() const { return nodes_; }

 private:
  int& slot_for(const Node& node);

  std::vector<Node> nodes_;
  // This is an open-addressed hash table of node ids, with -1 in the free slots. Reading a large model is
  // mostly looking up nodes, and a standard map made that three times as slow.
  std::vector<int> slots_ = std::vector<int>(16, -1);
};

inline Node Expr::node() const { return graph->nodes()[id]; }

// Returns every node that the roots use, each after its operands. The roots must share one graph.
Exprs parts_of(std::span<const Expr> roots);
inline Exprs parts_of(Expr root) { return parts_of({&root, 1}); }
std::vector<Symbol> symbols_in(std::span<const Expr> roots);
inline std::vector<Symbol> symbols_in(Expr root) { return symbols_in({&root, 1}); }
// Returns whether the expression is discontinuous, so that an input's last digit can change it greatly.
bool has_jumps(Expr root);
// Returns whether one of the symbols that `moves` accepts decides a jump.
bool jumps_with(std::span<const Expr> roots, const std::function<bool(const Symbol&)>& moves);

// Returns the ids of the roots and of the operands of all parts that change with time. So a constant part is
// among them only if it is used outside a larger constant part.
std::unordered_set<int> used_over_time(std::span<const Expr> roots);

// Builds the roots again in `target`. rebuild(part, operands) gives a part's new form, or nothing to keep it.
using Rebuild = std::function<Expr(Expr part, const std::array<Expr, 3>& operands)>;
Exprs rewrite(std::span<const Expr> roots, Graph& target, const Rebuild& rebuild);
// `substitute` does the same, but replaces only symbols.
using Replace = std::function<Expr(Symbol)>;
Exprs substitute(std::span<const Expr> roots, Graph& target, const Replace& replace);
inline Expr substitute(Expr root, Graph& target, const Replace& replace) {
  return substitute({&root, 1}, target, replace)[0];
}

// Chooses the slope of a square root at 0. Newton's method needs a finite one.
enum class AtZero { infinite, flat };

// Returns the roots' derivatives, given each symbol's, where a null Expr stands for 0. At a kink the
// derivative is that of the side in force.
Exprs differentiate(std::span<const Expr> roots, const Replace& slope_of, AtZero at_zero = AtZero::infinite);
inline Expr differentiate(Expr root, const Replace& slope_of) {
  return differentiate({&root, 1}, slope_of)[0];
}
// Returns the derivative by one symbol, with every other symbol held fixed.
inline Expr partial_derivative(Expr root, Symbol by, AtZero at_zero = AtZero::infinite) {
  return differentiate(
      {&root, 1}, [&](Symbol symbol) { return symbol == by ? root.graph->constant(1) : Expr{}; }, at_zero)[0];
}

// Returns the size that each residual would have if nothing cancelled, to which its rounding error is
// proportional. A part that is constant in time counts as exact, unless `within_parameters` is set.
Exprs magnitudes_of(std::span<const Expr> residuals, bool within_parameters = false);

struct Interval {
  double low;
  double high;
};
// Returns an interval that holds every value of the expression, except NaN.
Interval bounds_of(Expr root, const std::function<Interval(Symbol)>& bounds_of_symbol);

// Returns a hash of the expression's form and of its symbols' keys.
std::uint64_t fingerprint(Expr root, const std::function<std::uint64_t(Symbol)>& key_of);

}  // namespace episweep
