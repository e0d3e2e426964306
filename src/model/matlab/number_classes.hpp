// The integer types and single. Their numbers are kept in float64, and rounded after each operation.
#pragma once

#include "matlab/value.hpp"

namespace episweep::dynare::matlab {

struct NumberClass {
  std::string_view name;
  bool is_integer;
  double lowest;
  double highest;
};

std::span<const NumberClass> number_classes();
// Returns null for any other name, such as double.
const NumberClass* find_number_class(std::string_view name);
// Returns the class of a result made of both: the first integer type, or else single, or else double.
const NumberClass* common_class(const NumberClass* first, const NumberClass* second);
Value convert_to(const Site& site, const Value& value, const NumberClass* number_class);
// Converts both to their common class, and combines their elements into a third array of it.
Value combine_in_class(const Site& site, const Value& a, const Value& b,
                       const std::function<Expr(Expr, Expr)>& combine);
// Beside a single, a double is first made a single. Beside an integer it stays as it is.
Value as_operand_of(const Site& site, const Value& value, const NumberClass* number_class);

}  // namespace episweep::dynare::matlab
