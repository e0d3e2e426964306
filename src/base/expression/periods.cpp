#include "expression/periods.hpp"

#include <algorithm>
#include <cmath>

#include "expression/lowering.hpp"

namespace episweep {
namespace {

// This scope lowers expressions that have no names.
class NumbersOnly final : public Scope {
 public:
  using Scope::Scope;

 private:
  Expr value_of(const Syntax& name) override { refuse_unknown(name); }
};

bool has_only_numbers(const Syntax& syntax) {
  return syntax.kind == Syntax::Kind::number ||
         (syntax.kind == Syntax::Kind::operation && std::ranges::all_of(syntax.parts, has_only_numbers));
}

}  // namespace

void require_possible_period(const Syntax& call, int first_time) {
  if (call.parts.size() != 2 || !has_only_numbers(call.parts[1])) return;
  Graph graph;
  const double time = NumbersOnly(graph).lower(call.parts[1]).node().value;
  if (time < first_time || time != std::floor(time))
    call.parts[1].refuse("a path has no period {}. Its periods are whole numbers from {}", time, first_time);
}

}  // namespace episweep
