// Functions that the interpreter knows of, and does not have.
#pragma once

#include <string>

namespace episweep::dynare::matlab {

// Such a function only prints, plots or saves, so it can be skipped.
bool only_reports(const std::string& name);
// Such a function only reports, but whether it fails depends on the machine.
bool may_fail(const std::string& name);
// MATLAB, Octave or Dynare may give such a name a value with no arguments.
bool may_have_value(const std::string& name);
// Such a function changes nothing but its results, so those are merely not known.
bool only_computes(const std::string& name);
// Such a function changes more than its results, so it cannot be passed over for want of a value.
bool has_effects(const std::string& name);
// Such a function solves the model, or runs text that might.
bool may_solve_itself(const std::string& name);
// Returns what to write in place of a refused function or command, or nothing if there is no advice.
std::string advice_on(const std::string& name);

}  // namespace episweep::dynare::matlab
