#include "equations/blocks.hpp"

#include <algorithm>
#include <boost/graph/adjacency_list.hpp>
#include <boost/graph/strong_components.hpp>
#include <numeric>
#include <set>

#include "dynare/mod_file.hpp"

namespace episweep::codegen {
namespace {

bool is_variable(Symbol symbol, int count) { return symbol.kind == cell::value && symbol.index < count; }

bool is_linear_in(Expr residual, Symbol variable) {
  const Expr slope = partial_derivative(residual, variable);
  return !slope.is(0) && std::ranges::count(symbols_in(slope), variable) == 0 &&
         !jumps_with({&residual, 1}, [&](const Symbol& symbol) { return symbol == variable; });
}

// A tax of 0 leaves an equation such as rebate * people = 0. Where Newton's method would start such a
// variable at 0 it would stay there, so it drops out of the other equations, and unties them.
void drop_zero_variables(Exprs& residuals, const std::vector<bool>& ends_at_zero) {
  const auto count = static_cast<int>(residuals.size());
  for (bool dropped = true; std::exchange(dropped, false);) {
    for (int equation = 0; equation < count; ++equation) {
      std::vector<Symbol> present = symbols_in(residuals[equation]);
      std::erase_if(present, [&](Symbol symbol) { return !is_variable(symbol, count) || symbol.shift != 0; });
      if (present.size() != 1 || !ends_at_zero[present[0].index] ||
          residuals[equation].node().op == Op::symbol || !is_linear_in(residuals[equation], present[0]) ||
          !at_zero({&residuals[equation], 1}, present[0])[0].is(0))
        continue;
      Graph& graph = *residuals[0].graph;
      residuals = at_zero(residuals, present[0]);
      residuals[equation] = graph.symbol(present[0], true);
      dropped = true;
    }
  }
}

// A component is a smallest set of variables that must be solved together.
struct Component {
  std::vector<int> variables;
  std::set<std::pair<int, int>> needs;  // other components, each with a shift in time
  bool is_constant = true;              // over time
  bool goes_forwards = false;           // its one variable follows from the past, or from the future
  bool goes_backwards = false;
  bool has_kinks = false;
  bool is_needed = false;  // by one that takes Newton's method, as it may itself
  int block = -1;
};

class BlockFinder {
 public:
  BlockFinder(const Exprs& residuals, std::vector<int> equations)
      : residuals_(residuals), equations_(std::move(equations)), count_(static_cast<int>(residuals.size())) {
    find_components();
    for (Component& component : components_) describe(component);
    std::for_each(components_.rbegin(), components_.rend(), [&](Component& component) {
      component.is_needed = component.is_needed || !(component.goes_forwards || component.goes_backwards);
      for (const auto& [other, shift] : component.needs) components_[other].is_needed |= component.is_needed;
    });
  }

  // Returns the blocks, each with its variables in place of its equations.
  std::vector<BlockForm> find() {
    if (is_compared_whole())
      add_block(Method::newton, [](const Component& component) { return component.is_needed; });
    // The rest are explicit, and are left to the end so that they are worked out only once.
    if (blocks_.empty())
      add_block(Method::newton_once, [](const Component& component) { return component.is_constant; });
    for (const bool only_needed : {true, false}) {
      for (std::size_t before = blocks_.size() + 1; before != blocks_.size();) {
        before = blocks_.size();
        for (const Method method : {Method::forwards, Method::backwards, Method::newton}) {
          if (blocks_.size() > before) break;
          add_block(method, [&](const Component& component) {
            return (component.is_needed || !only_needed) && can_join(component, method);
          });
        }
      }
    }
    return std::move(blocks_);
  }

 private:
  // Tarjan's method numbers a component after all that it needs.
  void find_components() {
    boost::adjacency_list<> needs(count_);
    for (int variable = 0; variable < count_; ++variable) {
      for (const Symbol& symbol : symbols_in(residuals_[equations_[variable]])) {
        if (is_variable(symbol, count_)) boost::add_edge(variable, symbol.index, needs);
      }
    }
    component_of_.resize(count_);
    components_.resize(boost::strong_components(needs, component_of_.data()));
    for (int variable = 0; variable < count_; ++variable)
      components_[component_of_[variable]].variables.push_back(variable);
  }

  void describe(Component& component) {
    const int first = component.variables[0];
    component.goes_forwards = component.goes_backwards =
        component.variables.size() == 1 && is_linear_in(residuals_[equations_[first]], {cell::value, first});
    for (const int variable : component.variables) {
      const Expr residual = residuals_[equations_[variable]];
      component.has_kinks = component.has_kinks || has_kinks(residual, count_);
      for (const Symbol& symbol : symbols_in(residual)) {
        if (symbol.kind == cell::input) continue;
        const int other = is_variable(symbol, count_) ? component_of_[symbol.index] : -1;
        component.is_constant =
            component.is_constant && other >= 0 && symbol.shift == 0 && components_[other].is_constant;
        if (other == component_of_[first]) {
          component.goes_forwards = component.goes_forwards && symbol.shift <= 0;
          component.goes_backwards = component.goes_backwards && symbol.shift >= 0;
        } else if (other >= 0) {
          component.needs.emplace(other, symbol.shift);
        }
      }
    }
  }

  // With a kink there may be two solutions, and the one to give is where Dynare's steps lead. They are steps
  // in all of the variables at once, which only a large model cannot afford.
  bool is_compared_whole() const {
    constexpr std::size_t most_variables = 150;
    std::size_t variables = 0;
    for (const Component& component : components_)
      variables += component.is_needed ? component.variables.size() : 0;
    return variables <= most_variables && std::ranges::any_of(components_, [](const Component& component) {
             return component.is_needed && component.has_kinks;
           });
  }

  // A pass knows the periods that it has been through. Newton's method takes only components that are
  // unrelated, since those add no slopes to each other's.
  bool can_join(const Component& component, Method method) const {
    const int direction = method == Method::forwards ? 1 : -1;
    const bool fits = method == Method::newton
                          ? !component.goes_forwards && !component.goes_backwards
                          : (direction > 0 ? component.goes_forwards : component.goes_backwards);
    return fits && std::ranges::all_of(component.needs, [&](const std::pair<int, int>& need) {
             const int block = components_[need.first].block;
             return block >= 0 && (block < std::ssize(blocks_) ||
                                   (method != Method::newton && need.second * direction <= 0));
           });
  }

  template <class Takes>
  void add_block(Method method, Takes takes) {
    BlockForm form{method, {}};
    for (Component& component : components_) {
      if (component.block >= 0 || !takes(component)) continue;
      component.block = static_cast<int>(blocks_.size());
      form.equations.insert(form.equations.end(), component.variables.begin(), component.variables.end());
    }
    if (!form.equations.empty()) blocks_.push_back(std::move(form));
  }

  const Exprs& residuals_;
  std::vector<int> equations_;  // by variable
  int count_;
  std::vector<int> component_of_;
  std::vector<Component> components_;
  std::vector<BlockForm> blocks_;
};

}  // namespace

std::vector<int> match_equations(const Exprs& residuals, int first_variable) {
  std::vector<std::vector<int>> variables_in;
  for (const Expr residual : residuals) {
    variables_in.emplace_back();
    for (Symbol symbol : symbols_in(residual)) {
      symbol.index -= first_variable;
      if (is_variable(symbol, static_cast<int>(residuals.size())) && symbol.index >= 0 && symbol.shift == 0)
        variables_in.back().push_back(symbol.index);
    }
  }
  return dynare::match_variables(variables_in);
}

bool has_kinks(Expr residual, int variables) {
  return std::ranges::any_of(parts_of(residual), [&](Expr part) {
    const Op op = part.node().op;
    if (!is_jump(op) && op != Op::min && op != Op::max && op != Op::abs) return false;
    return std::ranges::any_of(symbols_in(part),
                               [&](Symbol symbol) { return is_variable(symbol, variables); });
  });
}

Exprs at_zero(std::span<const Expr> roots, Symbol symbol) {
  Graph& graph = *roots[0].graph;
  return rewrite(roots, graph, [&](Expr part, const std::array<Expr, 3>& operands) -> Expr {
    const Node node = part.node();
    const auto [a, b, c] = operands;
    if (node.op == Op::symbol && node.symbol == symbol) return graph.constant(0);
    if (node.op < Op::add || node.op > Op::multiply || (!a.is(0) && !b.is(0))) return {};
    return node.op == Op::add ? a + b : (node.op == Op::subtract ? a - b : a * b);
  });
}

// A model with controls stays whole, since their routines are written for one block.
void divide_into_blocks(System& system, const std::vector<bool>& ends_at_zero) {
  const int count = system.sizes.variables;
  system.places.resize(count);
  std::iota(system.places.begin(), system.places.end(), 0);
  system.blocks = {{Method::newton, system.places}};
  const auto is_matched = [](const std::vector<int>& matched) {
    return std::ranges::count(matched, -1) == 0;
  };
  if (system.sizes.controls > 0 || !is_matched(match_equations(system.residuals, 0))) return;
  Exprs simpler = system.residuals;
  drop_zero_variables(simpler, ends_at_zero);
  if (is_matched(match_equations(simpler, 0))) system.residuals = simpler;

  const std::vector<int> equations = match_equations(system.residuals, 0);
  system.blocks = BlockFinder(system.residuals, equations).find();
  int place = 0;
  for (BlockForm& block : system.blocks) {
    // Where the order is free it is the file's, which decides what is left as it is in a singular period.
    const bool is_free = block.method < Method::forwards;
    if (is_free) std::ranges::sort(block.equations);
    for (int& member : block.equations) {
      system.places[member] = place++;
      member = equations[member];
    }
    if (is_free) std::ranges::sort(block.equations);
  }
  system.residuals = substitute(system.residuals, *system.graph, [&](Symbol symbol) {
    return is_variable(symbol, count) ? system.symbol(cell::value, system.places[symbol.index], symbol.shift)
                                      : Expr{};
  });
}

}  // namespace episweep::codegen
