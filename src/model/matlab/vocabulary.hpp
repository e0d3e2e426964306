// Functions that the interpreter knows of, and does not have.
#pragma once

#include <string>

namespace episweep::dynare::matlab {

// It prints, plots or saves, so it can be skipped.
bool only_reports(const std::string& name);
// It only reports, but whether it fails depends on the machine.
bool may_fail(const std::string& name);
// MATLAB, Octave or Dynare may give it a value with no arguments.
bool may_have_value(const std::string& name);
// It changes nothing but its results, so those are merely not known.
bool only_computes(const std::string& name);
// It changes more than its results, so it may not be passed over for want of a value.
bool has_effects(const std::string& name);
// It solves the model, or runs text that might.
bool may_solve_itself(const std::string& name);
// What to write in place of one of MATLAB's or Dynare's that is refused; empty if there is no advice.
std::string advice_on(const std::string& name);

}  // namespace episweep::dynare::matlab
