// The models in this build. The list is EPISWEEP_MODELS in the top CMakeLists.txt.
#pragma once

#include <memory>
#include <vector>

#include "catalogue/model.hpp"

namespace episweep {

std::vector<const Declaration*> all_models();
const Declaration* find_model(std::string_view name);
// These throw InputError, prefixed with `where`.
const Declaration& require_model(std::string_view name, std::string_view where = {});
std::unique_ptr<Model> make_model(std::string_view name, std::string_view where = {});

}  // namespace episweep
