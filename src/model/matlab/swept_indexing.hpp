// Subscripts that differ between scenarios, and subscripts of an array whose size does. Where a function here
// gives nothing, the caller takes the nominal subscripts, with a check.
#pragma once

#include "matlab/value.hpp"

namespace episweep::dynare::matlab {

bool is_swept(const Site& site, const Value& subscript);

Value take_swept(const Site& site, const Value& whole, const Values& subscripts);
// Returns the whole with the part in it. Both must be numbers of one class.
Value set_swept(const Site& site, const Value& whole, const Values& subscripts, const Value& part);
// Returns a logical row that is true at the places, up to `extent`, that the subscript does not name.
Value places_left_by(const Site& site, const Value& subscript, std::size_t extent);
// Returns the places at which a plain logical array is true, as a vector.
Value places_of_mask(const Site& site, const Value& mask);
// Returns for each cell the condition that a swept scalar subscript names it, or none for other subscripts.
Exprs cell_conditions(const Site& site, const Value& cells, const Values& subscripts);

}  // namespace episweep::dynare::matlab
