#pragma once

#include <stdexcept>

namespace episweep {

/// Something the caller gave is wrong. The message names the place, the value and the fix.
/// Any other failure is a plain std::runtime_error.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace episweep
