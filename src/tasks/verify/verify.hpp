// The one list of checks, for `episweep verify` and for the start of a run.
#pragma once

#include "sweep/sweep.hpp"
#include "verify/backend_checks.hpp"

namespace episweep {

std::vector<std::vector<Backend*>> streams_by_card(const Workers& workers);

// Runs the checks that apply to the task. A back end's failure is thrown.
void run_checks(const Task& task, const std::vector<Backend*>& backends, Rigour rigour,
                const OnCheck& on_check);

// Runs them on each GPU among the workers, and on their cores. If there are several, a check says which.
void verify_sweep(const Sweep& sweep, const Workers& workers, Rigour rigour, const OnCheck& on_check);

}  // namespace episweep
