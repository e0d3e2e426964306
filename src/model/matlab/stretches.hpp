// Arrays whose size a swept parameter changes, such as 1:k. Their extents are formulas, and one more formula
// gives the element at any row and column. Places count from 1 here, as in MATLAB.
#pragma once

#include "matlab/value.hpp"

namespace episweep::dynare::matlab {

using Stretch = Array::Stretch;

// These symbols stand for the row and the column in the formula of an element.
Expr any_row(const Site& site);
Expr any_column(const Site& site);

// These take plain arrays too. They read no element outside the array, but give some number there.
Expr rows_of(const Site& site, const Array& array);
Expr columns_of(const Site& site, const Array& array);
Expr size_of(const Site& site, const Array& array);
Expr element_of(const Site& site, const Array& array, Expr row, Expr column);
// Counts the elements column by column.
Expr nth_of(const Site& site, const Array& array, Expr place);
// These return whether the array has at most one row, or at most one column, in every scenario.
bool is_row(const Array& array);
bool is_column(const Array& array);
// Returns whether the array is one number in every scenario.
inline bool is_single(const Array& array) { return array.is_scalar() && !array.stretch; }

// The array takes the class of `model`, and is plain if no swept parameter changes its extents.
Value make_stretched(const Site& site, const Stretch& stretch, const Array& model = {});
// Makes a stretched vector. Its element is a formula of any_row, whether it is a row or a column.
Value make_stretched_vector(const Site& site, bool as_row, Expr length, Expr element,
                            const Array& model = {});
// Returns the elements of a stretched array that has its nominal size.
Exprs nominal_elements(const Site& site, const Array& array);

// Returns how many elements or rounds to provide for, where each needs separate formulas.
std::size_t room_for(const Site& site, Expr count);
// Returns a plain vector that holds a stretched one and then `filler`. It assumes that the room suffices.
Value pad_vector(const Site& site, const Array& vector, double filler);

// Returns the step between a stretched vector's elements, or a null Expr unless that is evidently even.
Expr even_step_of(const Site& site, const Array& vector);
// Returns the difference, if it is evidently the same in every scenario, as between k + 3 and k.
std::optional<double> fixed_difference(const Site& site, Expr a, Expr b);

}  // namespace episweep::dynare::matlab
