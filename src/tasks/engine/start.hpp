// From what the user asked for to an engine that is ready to run.
#pragma once

#include "backend/make_workers.hpp"
#include "cluster/cluster.hpp"
#include "engine/engine.hpp"
#include "plan/setup.hpp"

namespace episweep {

// What the engine is for, so that `auto` can choose.
struct Task {
  const Setup& setup;
  const Design& design;
  const Problem& problem;
  double scenarios;            // to be solved in all
  std::string preferred = {};  // the back end that began the cube
};

// Any card that it has has passed its self-check. The cluster, if any, must outlive it.
Engine start_engine(const Execution& execution, const Task& task, Cluster* cluster = nullptr);

// `auto`: the cores, or the cards if they are faster for this task. `make_cards` is called only if they might
// be.
Engine choose_faster(Engine cores, const std::function<Engine()>& make_cards, const Task& task,
                     const Execution& execution);

}  // namespace episweep
