// Runs a search in each scenario of a batch. They advance together, so their trials fill the back end.
#pragma once

#include <functional>

#include "backend/backend.hpp"

namespace episweep {

// Writes what each finds into the batch's given columns. False if it gave up because `stop` was set.
// `on_progress` may be empty. It is told about how many scenarios' worth of trials are done.
bool search_each_scenario(Backend& backend, const Search& search, const Batch& batch,
                          const std::atomic<bool>& stop, const std::function<void(double)>& on_progress);

}  // namespace episweep
