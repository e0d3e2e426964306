// What `episweep models` prints.
#pragma once

#include "spec/declaration.hpp"

namespace episweep {

using Rows = std::vector<Names>;  // the first is the heading

// Returns each model's name and title, with the built-in ones first.
std::vector<std::pair<std::string, std::string>> model_titles();
Rows parameter_rows(const Declaration& model);
Rows output_rows(const std::vector<Output>& outputs);

std::string list_models();
// The tables in docs/models are this text in Markdown.
std::string describe_model(const Declaration& model, bool markdown);

}  // namespace episweep
