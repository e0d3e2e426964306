// Dynare gives each lead or lag of more than one period an auxiliary variable, and since version 5 each one
// of an exogenous variable too. Its own blocks and commands keep those up to date, and an edit in MATLAB may
// not. episweep has no rows for them, so it refuses an edit whose effect on them it cannot tell.
#pragma once

#include "dynare/workspace.hpp"

namespace episweep::dynare {

// Returns whether the variable's lead has an auxiliary variable, or with a direction of -1 its lag.
bool has_auxiliary(const Workspace& workspace, Symbol variable, int direction);

// Returns whether an assignment to oo_.endo_simul or M_.endo_histval covers the auxiliary rows too.
bool assigns_whole_columns(const matlab::Statement& statement);

// Refuses such an assignment to the initial values, or with a direction of 1 to the terminal ones.
void refuse_edit_of_auxiliaries(const Workspace& workspace, int direction, const std::string& where);

// Refuses a value that differs from the one that Dynare last gave to the variable's auxiliary variables.
void refuse_unseen_edits(const Workspace& workspace, const std::array<Exprs, 2>& values,
                         const std::array<Exprs, 2>& seen, int direction, const Syntax& place);

}  // namespace episweep::dynare
