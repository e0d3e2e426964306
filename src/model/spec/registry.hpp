// The models that the program carries.
#pragma once

#include <memory>
#include <vector>

#include "spec/study.hpp"

namespace episweep {

// This is defined beside the built-in models.
std::vector<ModelSpec> built_in_models();
// Returns null if no built-in model has the name.
std::shared_ptr<const ModelSpec> find_built_in(std::string_view name);

std::vector<const Declaration*> all_models();
const Declaration* find_model(std::string_view name);
// Throws InputError, prefixed with `where`.
const Declaration& require_model(std::string_view name, std::string_view where = {});

// The rest is for .mod files, and is defined where their models are made.

// Returns the name and the title of each one that is shipped.
std::vector<std::pair<std::string, std::string>> shipped_models();
// Returns what all of them have in common, which is all that can be known of one from its cube.
const Declaration& mod_file_declaration();
// Makes the solver again from GeneratedSolver::packed.
Solvers unpack_solvers(const std::string& packed);

}  // namespace episweep
