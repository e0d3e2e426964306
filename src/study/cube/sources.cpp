#include "cube/sources.hpp"

#include "sweep/formulas.hpp"

namespace episweep {
namespace {

std::optional<int> find_source(const Study& model, const Variable& variable) {
  const Declaration& declared = model.declaration();
  namespace column = kernels::common_column;
  static const std::map<std::string, int> diagnostics{{"status", column::status},
                                                      {"reason", column::reason},
                                                      {"iterations", column::iterations},
                                                      {"residual", column::residual},
                                                      {"doubts", column::doubts}};
  if (diagnostics.contains(variable.name)) return diagnostics.at(variable.name);
  if (const Parameter* parameter = declared.find_parameter(variable.name)) return parameter->column;
  if (const Output* diagnostic = find_output(declared.diagnostics, variable.name)) return diagnostic->index;
  for (const Derivative& derivative : model.formulas.derivatives) {
    if (derivative.name() == variable.name) return derivative.column;
  }
  const Output* output =
      variable.is_path() ? find_path(declared, variable.name) : find_output(declared.outcomes, variable.name);
  return output == nullptr ? std::nullopt : std::optional(output->index);
}

}  // namespace

std::vector<Wanted> bind_variables(Layout& layout, const Study& model) {
  std::vector<Wanted> wanted;
  for (Variable& variable : layout.variables) {
    variable.source = find_source(model, variable).value_or(-1);
    if (variable.source >= 0) wanted.push_back({variable.source, variable.storage, variable.is_path()});
  }
  return wanted;
}

std::vector<Wanted> wanted_for_cube(Layout& layout, const Study& model) {
  std::vector<Wanted> wanted = bind_variables(layout, model);
  wanted.push_back({kernels::common_column::doubts, model.declaration().doubt_storage()});
  return wanted;
}

}  // namespace episweep
