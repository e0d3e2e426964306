// What MATLAB's brackets and operators do. A null subscript stands for a colon.
#pragma once

#include "matlab/value.hpp"

namespace episweep::dynare::matlab {

Value take_part(const Site& site, const Value& whole, const Values& subscripts);
// `whole` grows as needed, and keeps its class.
void set_part(const Site& site, Value& whole, const Values& subscripts, const Value& part);
void remove_part(const Site& site, Value& whole, Values subscripts);
// Returns the one cell that the subscripts name within braces.
Value& cell_to_set(const Site& site, Value& whole, const Values& subscripts);

Value join_arrays(const Site& site, const Values& all, bool side_by_side);
Value make_range(const Site& site, Expr first, Expr step, Expr last);
Value transpose(const Site& site, const Value& value);

// These two return doubles. The first broadcasts a dimension of 1, as MATLAB does.
Value combine_elements(const Site& site, const Value& a, const Value& b,
                       const std::function<Expr(Expr, Expr)>& combine);
Value map_elements(const Site& site, const Value& a, const std::function<Expr(Expr)>& change);
Value apply_unary(const Site& site, const std::string& word, const Value& a);
Value apply_binary(const Site& site, const std::string& word, const Value& a, const Value& b);
// Returns a \ b, for a square a.
Value solve_linear(const Site& site, const Value& a, const Value& b);

}  // namespace episweep::dynare::matlab
