#include "expression/graph.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <unordered_set>

#include "support/random.hpp"

namespace episweep {

static_assert(sizeof(Node) == 40, "nodes are compared as bytes, so they may have no padding");

int& Graph::slot_for(const Node& node) {
  using Words = std::array<std::uint64_t, 5>;
  const auto words = std::bit_cast<Words>(node);
  std::uint64_t hash = 0;
  for (const std::uint64_t word : words) hash = (std::rotl(hash, 29) ^ word) * 0x9E3779B97F4A7C15;
  for (hash = mix_bits(hash);; ++hash) {
    int& slot = slots_[hash & (slots_.size() - 1)];
    if (slot < 0 || std::bit_cast<Words>(nodes_[slot]) == words) return slot;
  }
}

Expr Graph::add(Node node) {
  if (2 * nodes_.size() >= slots_.size()) {
    slots_.assign(2 * slots_.size(), -1);
    for (std::size_t id = 0; id < nodes_.size(); ++id) slot_for(nodes_[id]) = static_cast<int>(id);
  }
  int& slot = slot_for(node);
  if (slot < 0) {
    slot = static_cast<int>(nodes_.size());
    nodes_.push_back(node);
  }
  return {this, slot};
}

Expr Graph::constant(double value) { return add({.value = value}); }

Expr Graph::symbol(Symbol symbol, bool timed) {
  return add({.op = Op::symbol, .timed = timed ? 1 : 0, .symbol = symbol});
}

Expr Graph::make(Op op, Expr a, Expr b, Expr c) {
  if (op == Op::select && a.is_constant()) return a.is(0) ? c : b;
  if ((op == Op::add || op == Op::multiply) && b.id < a.id) std::swap(a, b);
  Node node{.op = op, .operands = {a.id, b.id, c.id}};
  if (is_reduction(op)) return add(node);
  std::array<double, 3> values{};
  bool is_known = true;
  for (std::size_t i = 0; i < 3 && node.operands.at(i) >= 0; ++i) {
    const Node& operand = nodes_[node.operands.at(i)];
    node.timed |= operand.timed;
    is_known = is_known && operand.op == Op::constant;
    values.at(i) = operand.value;
  }
  return is_known ? constant(apply(op, values[0], values[1], values[2])) : add(node);
}

namespace {

bool is_negation(Expr a) { return a.node().op == Op::negate; }

// Returns an operation's number in the fingerprints that cubes hold. The first cubes had no erf or atan.
std::uint64_t lasting_number_of(Op op) {
  const auto number = static_cast<std::uint64_t>(op);
  if (op < Op::erf) return number;
  return op > Op::atan ? number - 2 : number + 100;
}

}  // namespace

// The operators move signs outwards, where a sum absorbs them at no cost.
Expr operator-(Expr a) {
  if (a.is(0)) return a;
  return is_negation(a) ? a.operand(0) : a.graph->make(Op::negate, a);
}

Expr operator+(Expr a, Expr b) {
  if (a.is(0) || b.is(0)) return a.is(0) ? b : a;
  if (is_negation(b)) return a - b.operand(0);
  return is_negation(a) ? b - a.operand(0) : a.graph->make(Op::add, a, b);
}

Expr operator-(Expr a, Expr b) {
  if (a == b) return a.graph->constant(0);
  if (a.is(0) || b.is(0)) return b.is(0) ? a : -b;
  if (is_negation(b)) return a + b.operand(0);
  return is_negation(a) ? -(a.operand(0) + b) : a.graph->make(Op::subtract, a, b);
}

Expr operator*(Expr a, Expr b) {
  if (b.is_constant()) std::swap(a, b);
  if (a.is(0) || b.is(0)) return a.graph->constant(0);
  if (a.is(1) || a.is(-1)) return a.is(1) ? b : -b;
  if (is_negation(a)) return -(a.operand(0) * b);
  return is_negation(b) ? -(a * b.operand(0)) : a.graph->make(Op::multiply, a, b);
}

// A quotient is a product with the reciprocal, so that quotients with one divisor share one division.
Expr operator/(Expr a, Expr b) {
  if (is_negation(b)) return -(a / b.operand(0));
  return a * a.graph->make(Op::divide, a.graph->constant(1), b);
}

Expr select(Expr condition, Expr yes, Expr no) {
  return yes == no ? yes : condition.graph->make(Op::select, condition, yes, no);
}

Exprs parts_of(std::span<const Expr> roots) {
  // These marks are all false between calls, so a call costs as much as its parts, however large the graph.
  thread_local std::vector<bool> seen;
  Graph* graph = roots.empty() ? nullptr : roots[0].graph;
  if (graph == nullptr) return {};
  seen.resize(std::max(seen.size(), graph->nodes().size()));
  std::vector<int> ids;
  const auto reach = [&](int id) {
    if (id < 0 || seen[id]) return;
    ids.push_back(id);
    seen[id] = true;
  };
  for (const Expr root : roots) reach(root.id);
  for (std::size_t next = 0; next < ids.size(); ++next) {  // NOLINT(modernize-loop-convert): it grows
    for (const int operand : graph->nodes()[ids[next]].operands) reach(operand);
  }
  for (const int id : ids) seen[id] = false;
  std::ranges::sort(ids);
  Exprs parts;
  parts.reserve(ids.size());
  for (const int id : ids) parts.push_back({graph, id});
  return parts;
}

std::vector<Symbol> symbols_in(std::span<const Expr> roots) {
  std::vector<Symbol> symbols;
  for (const Expr part : parts_of(roots)) {
    if (part.node().op == Op::symbol) symbols.push_back(part.node().symbol);
  }
  return symbols;
}

bool jumps_with(std::span<const Expr> roots, const std::function<bool(const Symbol&)>& moves) {
  Exprs jumps = parts_of(roots);
  // A power's slope tests for a base of 0, as in a planner's first-order conditions.
  std::unordered_set<int> bases;
  for (const Expr part : jumps) {
    if (part.node().op == Op::power) bases.insert(part.operand(0).id);
  }
  const auto guards_slope = [&](Expr base, Expr limit) { return limit.is(0) && bases.contains(base.id); };
  std::erase_if(jumps, [&](Expr part) {
    if (!is_jump(part.node().op)) return true;
    const Expr left = part.operand(0);
    const Expr right = part.operand(1);
    // Comparing a number with itself only tests for NaN.
    return left == right ||
           (part.node().op == Op::equal && (guards_slope(left, right) || guards_slope(right, left)));
  });
  return std::ranges::any_of(symbols_in(jumps), moves);
}

bool has_jumps(Expr root) {
  return std::ranges::any_of(parts_of(root), [](Expr part) { return is_jump(part.node().op); });
}

std::unordered_set<int> used_over_time(std::span<const Expr> roots) {
  std::unordered_set<int> used;
  for (const Expr root : roots) used.insert(root.id);
  for (const Expr part : parts_of(roots)) {
    const Node node = part.node();
    if (node.timed != 0) used.insert(node.operands.begin(), node.operands.end());
  }
  return used;
}

Exprs rewrite(std::span<const Expr> roots, Graph& target, const Rebuild& rebuild) {
  const Exprs parts = parts_of(roots);
  Exprs made;
  made.reserve(parts.size());
  const auto made_of = [&](int id) {
    return id < 0 ? Expr{} : made[std::ranges::lower_bound(parts, id, {}, &Expr::id) - parts.begin()];
  };
  for (const Expr part : parts) {
    const Node node = part.node();
    const std::array operands{made_of(node.operands[0]), made_of(node.operands[1]),
                              made_of(node.operands[2])};
    Expr rebuilt = rebuild(part, operands);
    if (rebuilt.graph == nullptr)
      rebuilt = node.operands[0] < 0 ? target.add(node)
                                     : target.make(node.op, operands[0], operands[1], operands[2]);
    made.push_back(rebuilt);
  }
  Exprs results;
  for (const Expr root : roots) results.push_back(made_of(root.id));
  return results;
}

Exprs substitute(std::span<const Expr> roots, Graph& target, const Replace& replace) {
  return rewrite(roots, target, [&](Expr part, const std::array<Expr, 3>& /*operands*/) {
    return part.node().op == Op::symbol ? replace(part.node().symbol) : Expr{};
  });
}

std::uint64_t fingerprint(Expr root, const std::function<std::uint64_t(Symbol)>& key_of) {
  std::unordered_map<int, std::uint64_t> prints{{-1, 0}};
  for (const Expr part : parts_of(root)) {
    const Node node = part.node();
    // A sum's or a product's operands are ordered by when they were made, so their order must not count.
    const bool commutes = node.op == Op::add || node.op == Op::multiply;
    std::uint64_t print =
        node.op == Op::symbol ? key_of(node.symbol) : std::bit_cast<std::uint64_t>(node.value);
    for (std::size_t i = 0; i < 3; ++i)
      print += random_bits(prints.at(node.operands.at(i)), commutes ? 0 : i);
    prints[part.id] = random_bits(print, lasting_number_of(node.op));
  }
  return prints.at(root.id);
}

}  // namespace episweep
