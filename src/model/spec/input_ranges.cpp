#include "spec/input_ranges.hpp"

#include "support/error.hpp"

namespace episweep {

InputRanges::Use& InputRanges::add(const Parameter& parameter, const std::string& where, bool varies) {
  if (gives(parameter.column))
    refuse(where, "{} is already given at {}. Give it in one place", parameter.name,
           at(parameter.column).where);
  Use& use = uses_[parameter.column];
  use.where = where;
  use.varies = varies;
  return use;
}

void InputRanges::replace(const Parameter& parameter, double value) {
  uses_.erase(parameter.column);
  add(parameter, "", false).include(value, parameter.is_label());
}

}  // namespace episweep
