// A .mod file as one of the models.
#pragma once

#include "dynare/macros.hpp"
#include "equations/canonical_form.hpp"
#include "spec/directions.hpp"
#include "spec/registry.hpp"

namespace episweep::codegen {

// A parameter's value at which the model is easy.
struct StartValue {
  std::string name;
  double value;
  std::string where;
};

// What a sweep file says of the model itself.
struct ModelOptions {
  std::string time_unit;
  dynare::ReadOptions reading;
  std::vector<Path> folders;  // further ones, for what the file includes, loads and calls
  std::vector<dynare::MacroSetting> macros;
  std::vector<StartValue> start;
  bool allows_indeterminate = false;
  std::vector<Control> controls;
  std::string objective;  // the outcome that they are chosen for
  bool minimises = false;
};

// A .mod file, as it was read with these options.
struct ModelFile {
  dynare::NamedText written;
  std::string expanded;
  dynare::ModFile parsed;
  ModelOptions options;
  std::string companions_digest;
};

// Says whether the name is that of a .mod file, or of a model that is shipped as one.
bool names_user_model(std::string_view name);

std::shared_ptr<const ModelSpec> read_user_model(const dynare::NamedText& file, const ModelOptions& options,
                                                 dynare::Companions& companions);
// Returns any model, by the name that a sweep gives. Throws InputError, prefixed with `where`.
std::shared_ptr<const ModelSpec> open_model(const std::string& name, InputFiles& files,
                                            const std::string& where = {}, const ModelOptions& options = {});

// A solver that can be generated once the study's assignments are resolved and it has its directions.
struct PendingSolver {
  JumpTest jumps;
  std::function<void()> generate = [] {};
};

// Adds the file's assignments, its steady states and its solver's inputs to a study that has all of its other
// columns. The study must outlive the result.
PendingSolver add_equations(Study& study, const std::vector<PolicyFormula>& policies);

}  // namespace episweep::codegen
