// Reading a sweep file. Everything is checked here, before any solving.
#pragma once

#include "sweep/sweep.hpp"

namespace episweep {

Sweep load_sweep(const Path& path, const Names& settings = {});
// `path` names it in messages, and places the files that it mentions.
Sweep parse_sweep(std::string text, const Path& path, const Names& settings = {},
                  const BegunWith& begun = {});

// Returns the same sweep with each draw's own choice, in place of one across them.
Sweep parse_sweep_for_own_optima(const Sweep& common);
// Returns the same with no grid, sample, table or summary, and then these further settings.
Sweep parse_sweep_without_design(const Sweep& whole, const Names& settings);

}  // namespace episweep
