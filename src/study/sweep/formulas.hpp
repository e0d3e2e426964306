// A sweep's formulas as they are written, and the names that they bring to the model.
#pragma once

#include "expression/syntax.hpp"
#include "spec/input_tables.hpp"
#include "sweep/document.hpp"

namespace episweep {

struct NamedFormula {
  std::string name;
  Syntax syntax;
  std::string units = {};
  std::string description = {};
  std::optional<Syntax> learnt_in = {};  // of an exogenous path
};

// Reads text in the expression language, or a plain number.
Syntax read_expression(const Entry& entry);
// Returns each key of the section, if there is one, with its expression.
std::vector<NamedFormula> read_formulas(const Entry* section);

// Returns the keys of the sections that give parameters values.
Names keys_given(const Entry& root);

// A policy path that is given as numbers. Each period is a parameter, so that other numbers need no new
// solver.
struct TabledPath {
  // No name of a user's has this mark.
  static constexpr char period_mark = '@';
  std::string parameter_for(std::size_t period) const {
    return fmt::format("{}{}{}", name, period_mark, period + 1);
  }

  std::string name;
  std::size_t periods;
};

struct SweepFormulas {
  // Adds the user's own parameters, outcomes and doubts, with the doubts that the model's file states. The
  // sweep gives values to the names in `given`, and perhaps through its files to any others.
  void declare(Declaration& declared, const Names& given, bool files_may_give);
  // Refuses a name that has no value, once the sweep has given all that it gives.
  void require_values(const InputTables& tables, const InputRanges& ranges) const;
  std::vector<const Syntax*> names_used() const;

  std::vector<NamedFormula> derived;
  std::vector<NamedFormula> outcomes;
  std::vector<NamedFormula> exogenous;
  std::vector<NamedFormula> doubts;
  std::vector<NamedFormula> caps;
  std::vector<NamedFormula> targets;    // each is named for its outcome
  std::vector<NamedFormula> learnt_in;  // of [optimise], or none
  std::vector<TabledPath> tabled_paths;
};

// Returns the path that a name such as path_infected stands for, or null.
const Output* find_path(const Declaration& declared, const std::string& name);
// Returns the names to suggest for a misspelt one. The user's own parameters are left out, since they may be
// the misspellings.
Names names_to_suggest(const Declaration& declared);

}  // namespace episweep
