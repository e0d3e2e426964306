// The program and the machine, as a bug report or a paper would name them.
#pragma once

#include <nlohmann/json.hpp>

namespace episweep::cli {

// This asks the NVIDIA driver for its GPUs.
nlohmann::ordered_json describe_machine();
// Formats that description as a few lines of text.
std::string machine_as_text(const nlohmann::ordered_json& machine);

std::string json_text(const nlohmann::ordered_json& json, int indent = 2);

}  // namespace episweep::cli
