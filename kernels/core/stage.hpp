// A model's solver is a list of stages. Each scenario names those it needs; a back end runs them in order on
// the scenarios that are still pending. A stage is a struct with:
//
//   needs_double      true if it runs in float64 whatever the sweep asks for
//   interleave        SIMD registers to a pack: enough to hide latency, few enough to stay in cache
//   scratch_size<N>(periods)          packs of working memory
//   advance(lanes, scratch, round) a bounded piece of work; true if there is more
//
// `advance` is called with round 0, 1, ... until it returns false, and keeps its state in `scratch`, so that
// a long search is many short launches on a GPU. A lane's result must not depend on the other lanes.
#pragma once

namespace episweep::kernels {

template <class... Stages>
struct StageList {};

}  // namespace episweep::kernels
