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

// The operators drop what adds 0 or multiplies by 0 or 1, as in algebra. `Graph::make` keeps it, and NaN with
// it.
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
  // Works out at once what has only constants.
  Expr make(Op op, Expr a, Expr b = {}, Expr c = {});
  Expr add(Node node);

  const std::vector<Node>& nodes() const { return nodes_; }

 private:
  int& slot_for(const Node& node);

  std::vector<Node> nodes_;
  // A hash table of their ids, with -1 where it is free. Reading a large model is mostly looking up nodes,
  // and a standard map made that three times as slow.
  std::vector<int> slots_ = std::vector<int>(16, -1);
};

inline Node Expr::node() const { return graph->nodes()[id]; }

// Every node that the roots use, each after its operands. The roots of these functions share one graph.
Exprs parts_of(std::span<const Expr> roots);
inline Exprs parts_of(Expr root) { return parts_of({&root, 1}); }
std::vector<Symbol> symbols_in(std::span<const Expr> roots);
inline std::vector<Symbol> symbols_in(Expr root) { return symbols_in({&root, 1}); }
// Whether a last digit of its inputs can make any difference to it.
bool has_jumps(Expr root);
// Whether one of the symbols that `moves` accepts decides a jump.
bool jumps_with(std::span<const Expr> roots, const std::function<bool(const Symbol&)>& moves);

// The ids of the roots and of the operands of all that changes with time. So a part that does not change is
// among them only if it is used outside a larger such part.
std::unordered_set<int> used_over_time(std::span<const Expr> roots);

// Builds the roots again in `target`. rebuild(part, operands) gives a part's new form, or nothing to keep it.
using Rebuild = std::function<Expr(Expr part, const std::array<Expr, 3>& operands)>;
Exprs rewrite(std::span<const Expr> roots, Graph& target, const Rebuild& rebuild);
// The same for symbols alone.
using Replace = std::function<Expr(Symbol)>;
Exprs substitute(std::span<const Expr> roots, Graph& target, const Replace& replace);
inline Expr substitute(Expr root, Graph& target, const Replace& replace) {
  return substitute({&root, 1}, target, replace)[0];
}

// The slope of a square root at 0. Newton's method needs a finite one, and the residual judges its step.
enum class AtZero { infinite, flat };

// The roots' derivatives, given each symbol's; nothing stands for 0. At a kink it is that of the side in
// force.
Exprs differentiate(std::span<const Expr> roots, const Replace& slope_of, AtZero at_zero = AtZero::infinite);
inline Expr differentiate(Expr root, const Replace& slope_of) {
  return differentiate({&root, 1}, slope_of)[0];
}
// With every other symbol held.
inline Expr partial_derivative(Expr root, Symbol by, AtZero at_zero = AtZero::infinite) {
  return differentiate(
      {&root, 1}, [&](Symbol symbol) { return symbol == by ? root.graph->constant(1) : Expr{}; }, at_zero)[0];
}

// The size that a residual's rounding error is in proportion to: what it would be if nothing cancelled. A
// part that does not change with time counts as one exact number, unless `within_parameters` is set.
Exprs magnitudes_of(std::span<const Expr> residuals, bool within_parameters = false);

struct Interval {
  double low;
  double high;
};
// Holds every value that it can take, but for NaN.
Interval bounds_of(Expr root, const std::function<Interval(Symbol)>& bounds_of_symbol);

// The same for two expressions only if they have the same form, and symbols with the same keys.
std::uint64_t fingerprint(Expr root, const std::function<std::uint64_t(Symbol)>& key_of);

}  // namespace episweep
