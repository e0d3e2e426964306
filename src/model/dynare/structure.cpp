// Checks a model's structure, which is the pattern of the variables in its equations.
#include <algorithm>
#include <set>

#include "dynare/mod_file.hpp"
#include "support/error.hpp"

namespace episweep::dynare {
namespace {

// Looks for an augmenting path: the equation takes a free variable, or one whose equation can take another.
bool find_augmenting_path(int equation, const std::vector<std::vector<int>>& variables_in,
                          std::vector<int>& partners, std::vector<bool>& tried) {
  // Looking for a free variable first saves going down the whole of a chain.
  const auto free =
      std::ranges::find_if(variables_in[equation], [&](int variable) { return partners[variable] < 0; });
  if (free != variables_in[equation].end()) return partners[*free] = equation, true;
  for (const int variable : variables_in[equation]) {
    if (tried[variable]) continue;
    tried[variable] = true;
    if (find_augmenting_path(partners[variable], variables_in, partners, tried)) {
      partners[variable] = equation;
      return true;
    }
  }
  return false;
}

// An equation with no variable of its own period may still determine one of the next, or of the last.
bool is_regular_over_time(const ModFile& file) {
  constexpr int periods = 4;
  const int count = static_cast<int>(file.equations.size());
  std::vector<std::vector<int>> variables_in(static_cast<std::size_t>(periods) * count);
  for (int equation = 0; equation < count; ++equation) {
    for (const Symbol& symbol : symbols_in(file.equations[equation].with_bound)) {
      for (int t = std::max(0, -symbol.shift);
           symbol.kind == kind::endogenous && t < std::min(periods, periods - symbol.shift); ++t)
        variables_in[t * count + equation].push_back((t + symbol.shift) * count + symbol.index);
    }
  }
  return std::ranges::count(match_variables(variables_in), -1) == 0;
}

void require_all_used(const ModFile& file) {
  std::set<std::pair<int, int>> used;
  for (const Symbol& symbol : symbols_in(file.equations_with_bounds()))
    used.emplace(symbol.kind, symbol.index);
  for (int index = 0; index < std::ssize(file.declared[kind::endogenous]); ++index) {
    const Declared& variable = file.declared[kind::endogenous][index];
    if (!used.contains({kind::endogenous, index}))
      refuse(variable.where,
             "{} is declared, but no equation uses it. Remove it from var, or add its equation",
             variable.name);
  }
}

}  // namespace

std::string Equation::describe(std::size_t index) const {
  return fmt::format("equation {} ({}at {})", index + 1, tag.empty() ? "" : quote(tag) + ", ", where);
}

std::vector<int> match_variables(const std::vector<std::vector<int>>& variables_in) {
  std::vector<int> partners(variables_in.size(), -1);
  for (int equation = 0; equation < std::ssize(variables_in); ++equation) {
    std::vector<bool> tried(partners.size());
    find_augmenting_path(equation, variables_in, partners, tried);
  }
  return partners;
}

void check_structure(const ModFile& file, const std::string& where) {
  const std::vector<Declared>& variables = file.declared[kind::endogenous];
  if (variables.empty()) refuse(where, "the model has no variables. Declare them with var");
  require_all_used(file);
  if (file.equations.size() != variables.size())
    refuse(where, "the model has {} and {}. It needs one equation for each variable in var",
           count_of(file.equations.size(), "equation"), count_of(variables.size(), "variable"));
  std::vector<std::vector<int>> variables_in;
  for (const Equation& equation : file.equations) {
    variables_in.emplace_back();
    for (const Symbol& symbol : symbols_in(equation.with_bound)) {
      if (symbol.kind == kind::endogenous && symbol.shift == 0) variables_in.back().push_back(symbol.index);
    }
  }
  std::vector<int> partners = match_variables(variables_in);
  if (std::ranges::count(partners, -1) == 0 || is_regular_over_time(file)) return;
  Names undetermined;
  for (std::size_t index = 0; index < variables.size(); ++index) {
    if (partners[index] < 0) undetermined.push_back(variables[index].name);
  }
  for (int spare = 0; spare < std::ssize(variables); ++spare) {
    if (std::find(partners.begin(), partners.end(), spare) != partners.end()) continue;
    std::vector<bool> tried(partners.size());
    find_augmenting_path(spare, variables_in, partners, tried);
    Names crowded;
    for (std::size_t index = 0; index < variables.size(); ++index) {
      if (tried[index]) crowded.push_back(variables[index].name);
    }
    const Equation& equation = file.equations[spare];
    refuse(equation.where,
           "the model is structurally singular: no equation is left to determine this period's {}, while {} "
           "has {}. Check for a repeated "
           "equation, and the timing: a stock that is chosen a period ahead is k and k(-1), or else is "
           "listed in predetermined_variables",
           join(undetermined), equation.describe(spare),
           crowded.empty() ? "no variable of this period"
                           : "only " + join(crowded) + ", which other equations determine");
  }
}

}  // namespace episweep::dynare
