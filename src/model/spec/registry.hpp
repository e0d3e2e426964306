// The models that this process knows: the built-in ones, and any that are registered as it runs.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "spec/model.hpp"

namespace episweep {

struct ModelEntry {
  Declaration declaration;
  // A sweep's own instance, given the declaration with the sweep's own names added.
  std::function<std::unique_ptr<Model>(const Declaration&)> make;
};

template <class Concrete>
ModelEntry entry_for(Declaration declaration) {
  return {std::move(declaration), [](const Declaration& kept) { return std::make_unique<Concrete>(kept); }};
}

// From any thread. The model stays for the life of the process. Throws if its name is taken.
const Declaration& register_model(ModelEntry entry);
// Defined beside the built-in models.
std::vector<ModelEntry> built_in_models();

std::vector<const Declaration*> all_models();
const Declaration* find_model(std::string_view name);
// These throw InputError, prefixed with `where`.
const Declaration& require_model(std::string_view name, std::string_view where = {});
const ModelEntry& require_entry(std::string_view name, std::string_view where = {});

// The rest is for .mod files, and is defined where their models are made.

// Each shipped one's name, and what it is.
std::vector<std::pair<std::string, std::string>> shipped_models();
// What all have in common, which is all that can be known of one from its cube.
const Declaration& mod_file_declaration();
// From GeneratedSolver::packed.
Solvers unpack_solvers(const std::string& packed);

}  // namespace episweep
