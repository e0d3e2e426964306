// The user's folder for compiled models and other work that need not be done twice.
#pragma once

#include "support/file.hpp"

namespace episweep {

// Creates the folder if it is missing. Throws if there is none that only this user can write to.
Path cache_folder();

}  // namespace episweep
