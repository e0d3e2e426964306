#include "dynare/auxiliaries.hpp"

namespace episweep::dynare {
namespace {

std::vector<Symbol> variables_with_auxiliaries(const Workspace& workspace, int direction) {
  std::vector<Symbol> found;
  for (const int variable_kind : {kind::endogenous, kind::exogenous}) {
    for (int index = 0; index < std::ssize(workspace.declared(variable_kind)); ++index) {
      if (has_auxiliary(workspace, {variable_kind, index}, direction))
        found.push_back({variable_kind, index});
    }
  }
  return found;
}

std::string describe_auxiliary(const Workspace& workspace, Symbol variable, int direction) {
  return fmt::format("Dynare's auxiliary variable for {}({:+})",
                     workspace.declared(variable.kind)[variable.index].name,
                     direction * workspace.longest_shift(variable, direction));
}

}  // namespace

bool has_auxiliary(const Workspace& workspace, Symbol variable, int direction) {
  if (variable.kind == kind::endogenous) return workspace.longest_shift(variable, direction) > 1;
  return !workspace.follows_dynare_4() && workspace.longest_shift(variable, direction) > 0;
}

bool assigns_whole_columns(const matlab::Statement& statement) {
  // A call with several results is a solver's, and leaves the initial and terminal values as they were.
  if (statement.kind != matlab::Statement::Kind::assignment || statement.parts.size() != 2) return false;
  const Syntax& target = statement.parts[0];
  return target.word != "(" || target.parts.size() < 2 ||
         (target.parts[1].kind == Syntax::Kind::operation && target.parts[1].word == ":");
}

void refuse_edit_of_auxiliaries(const Workspace& workspace, int direction, const std::string& where) {
  const std::vector<Symbol> variables = variables_with_auxiliaries(workspace, direction);
  if (!variables.empty())
    refuse(where,
           "this sets whole columns, and episweep cannot tell what it gives to {}. Write the {} values in {}",
           describe_auxiliary(workspace, variables[0], direction), direction < 0 ? "initial" : "terminal",
           direction < 0 ? "histval" : "endval");
}

void refuse_unseen_edits(const Workspace& workspace, const std::array<Exprs, 2>& values,
                         const std::array<Exprs, 2>& seen, int direction, const Syntax& place) {
  if (values == seen) return;
  for (const Symbol variable : variables_with_auxiliaries(workspace, direction)) {
    if (values.at(variable.kind)[variable.index] != seen.at(variable.kind)[variable.index])
      place.refuse(
          "the file's MATLAB has changed the {} value of {}, which {} would not see. Write it in {}, or "
          "remove that change",
          direction < 0 ? "initial" : "terminal", workspace.declared(variable.kind)[variable.index].name,
          describe_auxiliary(workspace, variable, direction),
          direction < 0 ? "initval or histval" : "endval");
  }
}

}  // namespace episweep::dynare
