// The names of a .mod file.
#pragma once

#include "dynare/mod_file.hpp"
#include "expression/syntax.hpp"

namespace episweep::dynare {

// Dynare takes these in any case.
bool is_function(const std::string& word);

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

}  // namespace episweep::dynare
