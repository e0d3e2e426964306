// The parameters, outcomes and paths that a .mod file gives a sweep.
#pragma once

#include "dynare/mod_file.hpp"
#include "equations/user_model.hpp"

namespace episweep::codegen {

// Returns the file's exogenous variables in the solver's order, which has the controls first.
std::vector<int> order_exogenous(const dynare::ModFile& file, const std::vector<Control>& controls);
// Throws InputError, prefixed with `where`.
int require_exogenous(const dynare::ModFile& file, const std::string& name, const std::string& where);

// The file's parameters follow `horizon`, in their own order. One whose name is taken gets an underscore
// after it.
Declaration declare_model(const dynare::ModFile& file, const dynare::NamedText& text,
                          const ModelOptions& options);

}  // namespace episweep::codegen
