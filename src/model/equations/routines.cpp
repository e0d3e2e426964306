#include "equations/routines.hpp"

#include <algorithm>
#include <set>

#include "equations/block_routines.hpp"
#include "equations/blocks.hpp"

namespace episweep::codegen {
namespace {

// Returns the variables that are a factor of what is under a logarithm, a power or a division.
std::set<int> find_positive_variables(const Exprs& residuals) {
  std::set<int> guarded;
  std::set<int> variables;
  Exprs parts = parts_of(residuals);
  std::reverse(parts.begin(), parts.end());
  for (const Expr part : parts) {
    const Node node = part.node();
    if (node.op == Op::log || node.op == Op::sqrt || node.op == Op::power) guarded.insert(node.operands[0]);
    if (node.op == Op::divide) guarded.insert(node.operands[1]);
    if (!guarded.contains(part.id)) continue;
    if (node.op == Op::multiply) guarded.insert(node.operands.begin(), node.operands.end());
    if (node.op == Op::symbol && node.symbol.kind == cell::value) variables.insert(node.symbol.index);
  }
  return variables;
}

// Kinks in the blocks after the last search do not matter, since those only report on its solution.
bool has_kinks_that_matter(const System& system) {
  auto end = system.blocks.end();
  while (end != system.blocks.begin() && end[-1].method >= Method::forwards) --end;
  return system.sizes.controls == 0 && std::any_of(system.blocks.begin(), end, [&](const BlockForm& block) {
           return std::ranges::any_of(block.equations, [&](int equation) {
             return has_kinks(system.residuals[equation], system.sizes.variables);
           });
         });
}

// The horizon matters through the stocks that expectations depend on; or, with none, through the
// expectations themselves.
std::set<int> find_watched(const ModelFormulas& formulas, const System& system) {
  std::vector<std::vector<Symbol>> variables_in(system.residuals.size());
  std::set<int> led;
  for (const BlockFormulas& block : formulas.blocks) {
    for (const auto& [equation, variable, value] : block.partials) {
      variables_in[block.equations[equation]].push_back(variable);
      if (variable.shift > 0) led.insert(variable.index);
    }
  }
  const std::vector<int> equation_of = match_equations(system.residuals, 0);
  std::set<int> reached = led;
  std::set<int> stocks;
  for (std::vector<int> open(led.begin(), led.end()); !open.empty();) {
    const int equation = std::max(0, equation_of[open.back()]);
    open.pop_back();
    for (const Symbol& variable : variables_in[equation]) {
      if (variable.shift < 0) stocks.insert(variable.index);
      if (reached.insert(variable.index).second) open.push_back(variable.index);
    }
  }
  return stocks.empty() ? led : stocks;
}

// A change in a variable is noise if it is lost among the terms of some equation that has it.
PeriodFormulas watch(const ModelFormulas& formulas, const ModelTraits& model) {
  Graph& graph = *model.system.graph;
  const Expr zero = graph.constant(0);
  const std::set<int> watched = find_watched(formulas, model.system);
  Exprs noises(formulas.sizes.variables, zero);
  for (const BlockFormulas& block : formulas.blocks) {
    for (const auto& [equation, variable, partial] : block.partials) {
      if (!model.has_kinks && !watched.contains(variable.index)) continue;
      const Expr noise = select(partial, block.magnitudes[equation] / graph.make(Op::abs, partial), zero);
      noises[variable.index] = graph.make(Op::max, noises[variable.index], noise);
    }
  }
  PeriodFormulas period;
  for (int variable = 0; variable < formulas.sizes.variables; ++variable) {
    period.results.push_back(
        {{cell::noise, variable}, graph.constant(model.single_precision ? 1e-6 : 1e-13) * noises[variable]});
    period.results.push_back({{cell::watched, variable}, graph.constant(watched.contains(variable) ? 1 : 0)});
  }
  return period;
}

// Adds the routines for what is given: the time, the exogenous paths and the news.
void add_given(const System& system, BlockFormulas& routines) {
  Graph& graph = *system.graph;
  const auto tangent_of = [&](Expr given) {
    return differentiate(given, [&](Symbol symbol) {
      return symbol.kind == cell::input ? system.symbol(cell::input_tangent, symbol.index) : Expr{};
    });
  };
  const Expr time = system.symbol(cell::time, 0, -1) + graph.constant(1);
  routines[Routine::set_exogenous].results.push_back({{cell::time}, time});
  for (int index = 0; index < std::ssize(system.exogenous); ++index) {
    const int place = system.sizes.variables + index;
    const Expr value = substitute(change(system, {cell::value, place}, system.exogenous[index]).value, graph,
                                  [&](Symbol symbol) { return symbol.kind == cell::time ? time : Expr{}; });
    routines[Routine::set_exogenous].results.push_back({{cell::value, place}, value});
    if (system.sizes.differentiates != 0)
      routines[Routine::vary_exogenous].results.push_back(
          change(system, {cell::tangent, place}, tangent_of(system.exogenous[index])));
  }
  for (const Expr next : system.next_news)
    routines[Routine::find_news].results.push_back({{cell::now}, next});
  for (int index = 0; index < std::ssize(system.terminals); ++index) {
    routines[Routine::set_terminal].results.push_back({{cell::value, index}, system.terminals[index]});
    if (system.sizes.differentiates != 0)
      routines[Routine::vary_terminal].results.push_back(
          {{cell::tangent, index}, tangent_of(system.terminals[index])});
  }
}

}  // namespace

std::vector<int> used_unknowns(const PeriodFormulas& period) {
  std::set<int> used;
  for (const Symbol& symbol : symbols_in(values_of(period.results))) {
    if (symbol.kind == solution_kind) used.insert(symbol.index);
  }
  return {used.begin(), used.end()};
}

ModelFormulas write_formulas(const System& system, bool single_precision) {
  const ModelTraits model{system, find_positive_variables(system.residuals), has_kinks_that_matter(system),
                          single_precision};
  ModelFormulas formulas{system.sizes, {}, system.path_places};
  formulas.sizes.blocks = static_cast<int>(system.blocks.size());
  formulas.sizes.has_kinks = model.has_kinks ? 1 : 0;
  for (const BlockForm& form : system.blocks) {
    const int first = formulas.blocks.empty() ? 0 : formulas.blocks.back().block.end();
    const Block block{static_cast<int>(formulas.blocks.size()), first,
                      static_cast<int>(form.equations.size()), form.method};
    write_block_routines(model, formulas.blocks.emplace_back(BlockFormulas{block, form.equations}),
                         formulas.sizes);
  }
  formulas.blocks[0][Routine::watch] = watch(formulas, model);
  for (std::size_t index = 0; index < system.curvature.size(); ++index)
    formulas.blocks[0][Routine::add_curvature].results.push_back(
        {{cell::ramsey, system.curvature_cells[index]}, system.curvature[index]});
  add_given(system, formulas.blocks[0]);
  return formulas;
}

}  // namespace episweep::codegen
