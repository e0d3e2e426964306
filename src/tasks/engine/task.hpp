// A task is the work that an engine is started for. The checks use it, and so does `auto` to choose.
#pragma once

#include "compile/setup.hpp"
#include "design/design.hpp"
#include "engine/job.hpp"

namespace episweep {

struct Layout;

struct Task {
  const Setup& setup;
  const Design& design;
  const Problem& problem;
  double scenarios;            // to be solved in all
  std::string preferred = {};  // the back end that began the cube
  // If one job will solve just these scenarios of the design, what a trial solves of them is kept for it.
  std::optional<Span> to_keep = {};
  const Layout* summary = nullptr;  // the cube's layout, if the scenarios are tallied
};

}  // namespace episweep
