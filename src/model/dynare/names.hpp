// The variables and parameters that a .mod file declares.
#pragma once

#include "dynare/mod_file.hpp"
#include "expression/syntax.hpp"

namespace episweep::dynare {

// Returns whether the word, in lower case, is one of the functions that Dynare takes in any case.
bool is_function(const std::string& word);

class NameTable {
 public:
  explicit NameTable(ModFile& file) : file_(file) {}

  ModFile& file() const { return file_; }
  Declared& declare(int of_kind, const Syntax& name);
  std::optional<Symbol> find(const std::string& name) const;
  // Refuses a name that is not declared, or is of none of these kinds, which `wanted` puts in words.
  Symbol require(const Syntax& name, std::initializer_list<int> kinds, std::string_view wanted) const;
  Names all() const;

 private:
  ModFile& file_;
  std::map<std::string, Symbol> symbols_;
};

}  // namespace episweep::dynare
