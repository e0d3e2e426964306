// The built-in models that other files name. built_in.cpp lists them all.
#pragma once

#include "spec/registry.hpp"

namespace episweep::models {

ModelSpec sir_macro_model();
ModelSpec npi_yll_model();
ModelSpec sair_model();
ModelSpec sair_spending_model();

}  // namespace episweep::models
