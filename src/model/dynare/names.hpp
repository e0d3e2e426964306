// The names of a .mod file, and what they stand for in its expressions.
#pragma once

#include "dynare/mod_file.hpp"
#include "expression/lowering.hpp"

namespace episweep::dynare {

class NameTable {
 public:
  explicit NameTable(ModFile& file) : file_(file) {}

  ModFile& file() const { return file_; }
  Declared& declare(int own_kind, const Syntax& name);
  std::optional<Symbol> find(const std::string& name) const;
  // Refuses a name that is not declared, or is of none of these kinds, which `wanted` puts in words.
  Symbol require(const Syntax& name, std::initializer_list<int> kinds, std::string_view wanted) const;
  Names all() const;

 private:
  ModFile& file_;
  std::map<std::string, Symbol> symbols_;
};

// A block may have names of its own: the model's # locals, and steady_state_model's temporaries.
class ModScope : public Scope {
 public:
  explicit ModScope(const NameTable& names) : Scope(*names.file().graph), names_(names) {}

  std::map<std::string, Expr> locals;

 protected:
  virtual Expr declared_value(const Syntax& name, Symbol symbol) = 0;
  // By default, leads and lags are refused.
  virtual Expr shifted_value(const Syntax& call, Symbol symbol);
  virtual Expr steady_state_of(const Syntax& call);

  const NameTable& names_;

 private:
  Expr value_of(const Syntax& name) final;
  Expr own_call(const Syntax& call) final;
  bool is_dynare() const final { return true; }
  Names known_names() const final;
};

}  // namespace episweep::dynare
