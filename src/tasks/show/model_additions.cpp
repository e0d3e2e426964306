#include "show/model_additions.hpp"

namespace episweep {

std::string model_tables(const CubeReader& cube, const std::vector<bool>& biased) {
  const std::string model = cube.layout().text("model");
  if (model == "sir-macro") return models::sir_macro::summarise_policy_effects(cube, biased);
  return model == "npi-yll" ? models::npi_yll::summarise_plans(cube) : "";
}

Names infer_doubts(const CubeReader& cube) {
  return cube.layout().text("model") == "sir-macro" ? models::sir_macro::infer_doubts(cube) : Names{};
}

}  // namespace episweep
