// Finds which parameters differ between a sweep's scenarios, given or derived, and the values of the rest. It
// decides only what the cube stores as a dataset and what as an attribute: the solver does not rely on it.
#pragma once

#include "compile/setup.hpp"

namespace episweep {

// It completes the parameters at both corners of the design, and moves each given one in turn.
class VaryingParameters {
 public:
  explicit VaryingParameters(const Setup& setup);

  bool varies(const Parameter& parameter) const { return varies_[parameter.column]; }
  double value(const Parameter& parameter) const { return values_[parameter.column]; }

 private:
  std::vector<bool> varies_;
  std::vector<double> values_;
};

}  // namespace episweep
