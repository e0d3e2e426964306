// From an expression as it is written to a graph.
#pragma once

#include "expression/graph.hpp"
#include "expression/syntax.hpp"
#include "support/text.hpp"

namespace episweep {

// Applies a function of one number, such as "log". Returns a null Expr if no function has that name.
Expr apply_function(const std::string& name, Expr a);
// Applies an arithmetic operator, a comparison, "and" or "or".
Expr apply_operator(const std::string& word, Expr a, Expr b);
Expr normal_distribution(bool is_cumulative, Expr value, Expr mean, Expr spread);

// The result is exact where `a` is a whole power of the base.
Expr logarithm_to(double base, Expr a);

// A scope says what the names in an expression mean. Each function refuses what it does not know.
class Scope {
 public:
  explicit Scope(Graph& graph) : graph_(graph) {}
  virtual ~Scope() = default;

  Graph& graph() const { return graph_; }
  Expr lower(const Syntax& syntax);
  // Lowers an expression that must be one number for each scenario.
  Expr lower_to_number(const Syntax& syntax);

 protected:
  virtual Expr value_of(const Syntax& name) = 0;
  // Returns whether `name` has the label `text`, as in region == "SP".
  virtual Expr has_label(const Syntax& name, const Syntax& text);
  // Lowers a call that only this scope has, such as a lead. Returns a null Expr for any other call.
  virtual Expr lower_special_call(const Syntax& /*call*/) { return {}; }
  // A .mod file has no words for logic, and no functions of whole paths.
  virtual bool is_dynare() const { return false; }
  virtual Names known_names() const { return {}; }
  // Returns whether the operand may be missing, which a comparison must allow for. Usually only at() can be.
  virtual bool may_lack_value(Expr operand) const;

  [[noreturn]] void refuse_unknown(const Syntax& name) const;

 private:
  Expr lower_operation(const Syntax& syntax);
  Expr guard(Expr verdict, const std::string& word, std::span<const Expr> operands) const;
  Expr lower_call(const Syntax& call);
  Expr lower_reduction(const Syntax& call, Op op);
  Expr lower_normal(const Syntax& call);

  Graph& graph_;
};

}  // namespace episweep
