#include "dynare/names.hpp"

#include <algorithm>

#include "dynare/cursor.hpp"
#include "support/limits.hpp"

namespace episweep::dynare {

bool is_function(const std::string& word) {
  return contains({"log", "ln", "exp", "sqrt", "abs", "sign", "min", "max", "normcdf", "normpdf"}, word);
}

Declared& NameTable::declare(int of_kind, const Syntax& name) {
  if (contains({"var", "varexo", "parameters", "model", "end", "initval", "endval", "histval", "shocks",
                "predetermined_variables"},
               lower_case(name.word)))
    name.refuse("{} is one of Dynare's own words. Is a ; missing before it?", name.word);
  if (is_function(name.word) || contains({"steady_state", "not"}, name.word))
    name.refuse("{} is the name of a function. Choose another", name.word);
  if (const auto known = find(name.word))
    name.refuse("{} is already declared, at {}. Remove one", name.word,
                file_.declared.at(known->kind)[known->index].where);
  std::vector<Declared>& all = file_.declared.at(of_kind);
  const std::size_t most = of_kind == kind::parameter ? limits::model_parameters : limits::model_variables;
  if (all.size() == most)
    name.refuse("the model has more than {} {}, which is the limit", most,
                of_kind == kind::parameter ? "parameters" : "variables");
  constexpr std::size_t longest_name = 200;
  if (name.word.size() > longest_name)
    name.refuse("this name has more than {} letters, which is the limit", longest_name);
  symbols_[name.word] = {of_kind, static_cast<int>(all.size())};
  return all.emplace_back(Declared{name.word, name.where()});
}

std::optional<Symbol> NameTable::find(const std::string& name) const {
  return symbols_.contains(name) ? std::optional(symbols_.at(name)) : std::nullopt;
}

Symbol NameTable::require(const Syntax& name, std::initializer_list<int> kinds,
                          std::string_view wanted) const {
  const std::optional<Symbol> symbol = find(name.word);
  if (symbol && std::find(kinds.begin(), kinds.end(), symbol->kind) != kinds.end()) return *symbol;
  Names known;
  for (const int of_kind : kinds) {
    for (const Declared& other : file_.declared.at(of_kind)) known.push_back(other.name);
  }
  name.refuse("{} is not {}.{}", quote(name.word), wanted,
              known.empty() ? "" : " " + suggest(name.word, known));
}

Names NameTable::all() const {
  Names names;
  for (const auto& [name, symbol] : symbols_) names.push_back(name);
  return names;
}

}  // namespace episweep::dynare
