// Reading a sweep file. Everything is checked here, before any solving.
#pragma once

#include "sweep/sweep.hpp"

namespace episweep {

// The same sweep with each draw's own choice, in place of one across them.
Sweep parse_sweep_for_own_optima(const Sweep& common);
// `all_regions` is what region = "all" is to stand for, if not for this release's list. See regions_of().
Sweep load_sweep(const Path& path, const Names& settings = {}, const Names& all_regions = {});
// `path` names it in messages, and places the files that it mentions.
Sweep parse_sweep(std::string text, const Path& path, const Names& settings = {},
                  const Names& all_regions = {});

}  // namespace episweep
