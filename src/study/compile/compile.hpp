// The one function that makes a Study of a model and a sweep.
#pragma once

#include "sweep/sweep.hpp"

namespace episweep {

// It reads no file, and changes neither the sweep nor its model. Throws InputError if they do not go
// together.
Study compile(const Sweep& sweep);

}  // namespace episweep
