#include "dynare/names.hpp"

#include <algorithm>
#include <limits>

#include "dynare/cursor.hpp"
#include "support/limits.hpp"

namespace episweep::dynare {
namespace {

bool is_function(const std::string& word) {
  return contains({"log", "ln", "exp", "sqrt", "abs", "sign", "min", "max", "normcdf", "normpdf"}, word);
}

}  // namespace

Declared& NameTable::declare(int own_kind, const Syntax& name) {
  if (contains({"var", "varexo", "parameters", "model", "end", "initval", "endval", "histval", "shocks",
                "predetermined_variables"},
               lower_case(name.word)))
    name.refuse("{} is one of Dynare's own words. Is a ; missing before it?", name.word);
  if (is_function(name.word) || contains({"steady_state", "not"}, name.word))
    name.refuse("{} is the name of a function. Choose another", name.word);
  if (const auto known = find(name.word))
    name.refuse("{} is already declared, at {}. Remove one", name.word,
                file_.declared.at(known->kind)[known->index].where);
  std::vector<Declared>& all = file_.declared.at(own_kind);
  const std::size_t most = own_kind == kind::parameter ? limits::model_parameters : limits::model_variables;
  if (all.size() == most)
    name.refuse("the model has more than {} {}, which is the limit", most,
                own_kind == kind::parameter ? "parameters" : "variables");
  constexpr std::size_t longest_name = 200;
  if (name.word.size() > longest_name)
    name.refuse("this name has more than {} letters, which is the limit", longest_name);
  symbols_[name.word] = {own_kind, static_cast<int>(all.size())};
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
  for (const int own : kinds) {
    for (const Declared& other : file_.declared.at(own)) known.push_back(other.name);
  }
  name.refuse("{} is not {}.{}", quote(name.word), wanted,
              known.empty() ? "" : " " + suggest(name.word, known));
}

Names NameTable::all() const {
  Names names;
  for (const auto& [name, symbol] : symbols_) names.push_back(name);
  return names;
}

Expr ModScope::value_of(const Syntax& name) {
  if (locals.contains(name.word)) return locals.at(name.word);
  if (const auto symbol = names_.find(name.word)) return declared_value(name, *symbol);
  if (lower_case(name.word) == "inf") return graph().constant(std::numeric_limits<double>::infinity());
  if (contains({"M_", "oo_", "options_"}, name.word))
    name.refuse("{} is MATLAB's, which episweep does not run. Write the value with parameters", name.word);
  name.refuse("{} is not declared. {}. Or declare it with var, varexo or parameters", quote(name.word),
              suggest(name.word, known_names()));
}

Expr ModScope::own_call(const Syntax& call) {
  if (locals.contains(call.word))
    call.refuse(
        "{} is a local name, which has no leads or lags. Make it a variable with an equation of its own; to "
        "multiply, write *",
        call.word);
  if (const auto symbol = names_.find(call.word)) return shifted_value(call, *symbol);
  const std::string word = lower_case(call.word);
  if (word == "steady_state") return steady_state_of(call);
  if (word == "expectation")
    call.refuse(
        "episweep has no expectation operator. Give its argument a variable of its own with the "
        "matching lead, and use that variable's lag: for expectation(-1)(x), aux = x(+1) and aux(-1)");
  if (word == call.word || names_.find(word) || !is_function(word)) return {};
  Syntax plain = call;
  plain.word = word;
  return lower(plain);
}

Expr ModScope::shifted_value(const Syntax& call, Symbol /*symbol*/) {
  call.refuse("{} can have a lead or a lag only in the model block. To multiply, write *", call.word);
}

Expr ModScope::steady_state_of(const Syntax& call) {
  call.refuse("steady_state() can stand only in the model block. Here a variable's own name gives its value");
}

Names ModScope::known_names() const {
  Names names = names_.all();
  for (const auto& [name, value] : locals) names.push_back(name);
  return names;
}

}  // namespace episweep::dynare
