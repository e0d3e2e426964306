// Compiled once for each model (EPISWEEP_MODEL): a thread for each scenario runs the shared solver.
#include "core/lanes.hpp"
#include "cuda/device_stage.hpp"
#include "device_launch.hpp"

#include EPISWEEP_MODEL_STAGES

namespace episweep::kernels::EPISWEEP_MODEL {

template <class Stage, class N>
struct AdvanceScenario {
  Launch launch;

  EPISWEEP_INLINE void operator()(int thread) const {
    const int slot = launch.slots[thread];
    const int place = slot % tile_threads;
    void* tile =
        static_cast<char*>(launch.scratch) + static_cast<std::size_t>(slot - place) * launch.scratch_bytes;
    const Lanes<N> lanes(launch.batch, launch.scenarios + slot, 1);
    launch.unfinished[slot] =
        Stage::advance(lanes, Scratch<N>{static_cast<N*>(tile), tile_threads, place}, launch.round);
  }
};

namespace {

template <class Stage, class Scalar>
constexpr DeviceStage compile_stage() {
  using N = Pack<std::conditional_t<Stage::needs_double, double, Scalar>>;
  return {[](int periods) {
            return sizeof(N) * static_cast<std::size_t>(Stage::template scratch_size<N>(periods));
          },
          [](const Launch& launch, CUstream_st* stream) {
            for_each_thread(AdvanceScenario<Stage, N>{launch}, launch.thread_count, stream);
          }};
}

template <class Scalar, class... Stage>
const DeviceStage* compile_stages(StageList<Stage...> /*list*/) {
  static const Array<DeviceStage, sizeof...(Stage)> table{{compile_stage<Stage, Scalar>()...}};
  return &table[0];
}

}  // namespace

const DeviceStage* stages_cuda(bool single_precision) {
  return single_precision ? compile_stages<float>(Stages{}) : compile_stages<double>(Stages{});
}

}  // namespace episweep::kernels::EPISWEEP_MODEL
