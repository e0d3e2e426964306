// Subscripts that differ between scenarios, and subscripts of an array whose size does. Where a function here
// gives nothing, the caller takes the nominal subscripts, with a check.
#pragma once

#include "matlab/value.hpp"

namespace episweep::dynare::matlab {

bool is_swept(const Site& site, const Value& subscript);

Value take_swept(const Site& site, const Value& whole, const Values& subscripts);
// The whole with the part in it. Both are numbers of one class.
Value set_swept(const Site& site, const Value& whole, const Values& subscripts, const Value& part);
// A logical row that is true at the places, up to `extent`, that the subscript does not name.
Value places_left_by(const Site& site, const Value& subscript, std::size_t extent);
// The places at which a plain logical array is true, as a vector.
Value places_of_mask(const Site& site, const Value& mask);
// For one swept number as the subscript of cells, the condition that it names each; otherwise none.
Exprs cell_conditions(const Site& site, const Value& cells, const Values& subscripts);

}  // namespace episweep::dynare::matlab
