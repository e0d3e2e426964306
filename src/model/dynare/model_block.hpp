// model; ... end;
#pragma once

#include <set>

#include "dynare/cursor.hpp"
#include "dynare/names.hpp"

namespace episweep::dynare {

// Reads from after the block's opening to after its end, and adds its equations to the file. A predetermined
// variable's k(+1) becomes k.
void read_equations(Cursor& cursor, const NameTable& names, const std::set<int>& predetermined,
                    std::map<std::string, Expr>& locals);

// True, and past it, if the block's `end;` is here.
bool take_end(Cursor& cursor);

}  // namespace episweep::dynare
