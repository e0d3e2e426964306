// [derived], [outcomes] and [doubts]: the user's own formulas, and the names that they bring to the model.
#pragma once

#include "expression/syntax.hpp"
#include "sweep/document.hpp"
#include "sweep/sweep.hpp"

namespace episweep {

struct NamedFormula {
  std::string name;
  Syntax syntax;
  std::string units = {};
  std::string description = {};
  std::optional<Syntax> learnt_in = {};  // of an exogenous path
};

// Text in the expression language, or a plain number.
Syntax read_expression(const Entry& entry);
// Each key of the section, if there is one, with its expression.
std::vector<NamedFormula> read_formulas(const Entry* section);

// The keys of the sections that give parameters values.
Names keys_given(const Entry& root);

struct OwnFormulas {
  // Adds the user's own parameters, outcomes and doubts, with those that the model's file states. `root`
  // tells which names
  // the sweep gives.
  void declare(Declaration& declared, const Entry& root);
  // Once the model has its regions.
  void lower(Sweep& sweep) const;
  // Once the sweep has given all that it gives.
  void require_values(const Sweep& sweep) const;
  std::vector<const Syntax*> names_used() const;

  std::vector<NamedFormula> derived;
  std::vector<NamedFormula> outcomes;
  std::vector<NamedFormula> exogenous;  // of a .mod file
  std::vector<NamedFormula> doubts;
  std::vector<NamedFormula> caps = {};
  std::vector<NamedFormula> targets = {};  // each named for its outcome
};

}  // namespace episweep
