// From an expression as it is written to a graph.
#pragma once

#include "expression/graph.hpp"
#include "expression/syntax.hpp"
#include "support/text.hpp"

namespace episweep {

// A function of one number by its name, such as "log"; nothing if there is none.
Expr apply_function(const std::string& name, Expr a);
// Arithmetic, a comparison, "and" or "or".
Expr apply_operator(const std::string& word, Expr a, Expr b);
Expr normal_distribution(bool is_cumulative, Expr value, Expr mean, Expr spread);

// It is exact where `a` is a whole power of the base.
Expr logarithm_to(double base, Expr a);

// What the names in an expression mean. Each function refuses what it does not know.
class Scope {
 public:
  explicit Scope(Graph& graph) : graph_(graph) {}
  virtual ~Scope() = default;

  Graph& graph() const { return graph_; }
  Expr lower(const Syntax& syntax);
  // The same, for an expression that must be one number for each scenario.
  Expr lower_to_number(const Syntax& syntax);

 protected:
  virtual Expr value_of(const Syntax& name) = 0;
  // Whether `name` has the label `text`, as in region == "SP".
  virtual Expr has_label(const Syntax& name, const Syntax& text);
  // A call that is the scope's own, such as a lead; nothing if it is not.
  virtual Expr lower_special_call(const Syntax& /*call*/) { return {}; }
  // A .mod file has no words for logic, and no functions of whole paths.
  virtual bool is_dynare() const { return false; }
  virtual Names known_names() const { return {}; }
  // Whether a comparison with it must allow for its having no value. Usually only at() makes it so.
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
