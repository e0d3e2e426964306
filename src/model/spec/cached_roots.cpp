#include "spec/cached_roots.hpp"

#include <cstring>

#include "spec/step_writer.hpp"
#include "support/memo.hpp"

namespace episweep {
namespace {

template <class Item>
std::string_view bytes_of_list(const std::vector<Item>& items) {
  return {reinterpret_cast<const char*>(items.data()), items.size() * sizeof(Item)};
}

}  // namespace

std::vector<double> evaluate_cached(const Assignment& assignment,
                                    const std::function<double(int column)>& value_of) {
  constexpr std::size_t least_work =
      2000;  // nodes times unknowns; less is differentiated in about a millisecond
  if (!assignment.steady || !assignment.steady->changes.empty()) return evaluate(assignment, value_of);
  // The equations get a graph of their own. Its nodes are then a key that nothing else affects, and the
  // caller's graph stays the same whether or not the root is found in the cache.
  Graph graph;
  SteadyEquations equations = *assignment.steady;
  equations.residuals = substitute(equations.residuals, graph, [](Symbol /*symbol*/) { return Expr{}; });
  Assignment copy = assignment;
  copy.steady = std::make_shared<const SteadyEquations>(equations);
  if (graph.nodes().size() * assignment.writes.size() < least_work) return evaluate(copy, value_of);

  std::vector<int> residuals;
  for (const Expr residual : equations.residuals) residuals.push_back(residual.id);
  std::vector<double> values;
  for (const int column : assignment.reads) values.push_back(value_of(column));
  std::string key = equations.is_from_program ? "root" : "steady state";
  for (const std::string_view part :
       {bytes_of_list(graph.nodes()), bytes_of_list(residuals), bytes_of_list(equations.guesses),
        bytes_of_list(assignment.writes), bytes_of_list(assignment.reads), bytes_of_list(values)})
    key.append(" " + std::to_string(part.size()) + " ").append(part);

  std::vector<double> root(assignment.writes.size());
  if (const auto bytes = recall(key); bytes && bytes->size() == bytes_of_list(root).size()) {
    std::memcpy(root.data(), bytes->data(), bytes->size());
    return root;
  }
  root = evaluate(copy, value_of);
  remember(key, std::string(bytes_of_list(root)));
  return root;
}

}  // namespace episweep
