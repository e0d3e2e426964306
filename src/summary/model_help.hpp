// What `episweep models` prints.
#pragma once

#include "catalogue/declaration.hpp"

namespace episweep {

std::string list_models();
// The docs' tables are the Markdown form.
std::string describe_model(const Declaration& model, bool markdown);

}  // namespace episweep
