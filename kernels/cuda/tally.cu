// The kernels that add a batch to a summary's tally. CUB adds up and compares within a block, and atomic
// operations join the blocks.
#include <cub/block/block_reduce.cuh>

#include "common/tallying.hpp"
#include "cuda/device_solver.hpp"

namespace episweep::kernels {
namespace tally {

struct AtomicWords {
  Word* words;

  __device__ void add(int place, Word count) const { atomicAdd(words + place, count); }
  __device__ void raise(int place, Word key) const { atomicMax(words + place, key); }
  __device__ AtomicWords from(long long place) const { return {words + place}; }
};

using Sum = cub::BlockReduce<long long, block_threads>;

// Only the first thread gets it.
__device__ __forceinline__ long long sum_in_block(Sum::TempStorage& storage, long long own) {
  const long long sum = Sum(storage).Sum(own);
  __syncthreads();  // before the storage is used again
  return sum;
}

// A block takes one part of the work on one stretch of the draws or groups.
struct Share {
  __device__ explicit Share(int items) {
    const int stretches = (items + tally_stretch - 1) / tally_stretch;
    const int start = static_cast<int>(blockIdx.x) % stretches * tally_stretch;
    part = static_cast<int>(blockIdx.x) / stretches;
    first = start + static_cast<int>(threadIdx.x);
    end = min(items, start + tally_stretch);
  }

  int part;
  int first;
  int end;
};

__global__ void __launch_bounds__(block_threads) keep_groups(const __grid_constant__ TallyLaunch launch) {
  const auto group = static_cast<int>(blockIdx.x * block_threads + threadIdx.x);
  if (group < launch.batch.count / launch.batch.problem.group) keep_group_together(launch.batch, group);
}

__global__ void __launch_bounds__(block_threads) tally_verdicts(const __grid_constant__ TallyLaunch launch) {
  const Share share(launch.batch.count);
  add_verdicts(AtomicWords{launch.tally}, launch.batch, share.first, block_threads, share.end);
}

__global__ void __launch_bounds__(block_threads) tally_series(const __grid_constant__ TallyLaunch launch) {
  __shared__ Sum::TempStorage storage;
  const BatchView& batch = launch.batch;
  const Share share(batch.count);
  const Quantity own = launch.plan->quantity(launch.quantity);
  const Word* rule = launch.plan->rule_of(own, share.part);
  const AtomicWords words = AtomicWords{launch.tally}.from(launch.plan->series_at(own, share.part));
  SmallSums sums;
  for (int scenario = share.first; scenario < share.end; scenario += block_threads) {
    if (own.is_path == 0) {
      add_value<false>(words, rule, outcome_in(batch, own, scenario), sums);
    } else if (share.part < batch.solved_periods(scenario)) {
      const double value = batch.cells<double>(batch.path(own.source))[batch.work_cell(scenario, share.part)];
      add_value<true>(words, rule, own.is_single != 0 ? static_cast<float>(value) : value, sums);
    }
  }
  sums = {sum_in_block(storage, sums.sum), sum_in_block(storage, sums.squares),
          sum_in_block(storage, sums.fractions)};
  if (threadIdx.x == 0) add_small_sums(words, sums);
}

__global__ void __launch_bounds__(block_threads) tally_groups(const __grid_constant__ TallyLaunch launch) {
  __shared__ Sum::TempStorage storage;
  const Plan& plan = *launch.plan;
  const Share share(launch.batch.count / plan.group());
  const Quantity own = plan.quantity(launch.quantity);
  const AtomicWords words = AtomicWords{launch.tally}.from(own.tally_at);
  Array<long long, term::count> sums{};
  for (int group = share.first; group < share.end; group += block_threads)
    add_group(
        words, plan, plan.rule_of(own, 0), share.part,
        [&](int row) { return outcome_in(launch.batch, own, group * plan.group() + row); }, sums);
#pragma unroll
  for (int which = 0; which < term::count; ++which) {
    const long long sum = sum_in_block(storage, sums[which]);
    if (threadIdx.x == 0) add_whole(words.from(plan.term_at(share.part, which)), sum);
  }
}

// A block for each side. In each round, the thread whose draw was taken looks for its next.
__global__ void __launch_bounds__(block_threads) tally_extremes(const __grid_constant__ TallyLaunch launch) {
  using Greatest = cub::BlockReduce<Extreme, block_threads>;
  __shared__ Greatest::TempStorage storage;
  __shared__ Word taken;
  const Plan& plan = *launch.plan;
  const Quantity own = plan.quantity(launch.quantity);
  const auto side = static_cast<int>(blockIdx.x);
  const auto greatest_below = [&](Extreme bar) {
    Extreme best;
    for (auto scenario = static_cast<int>(threadIdx.x); scenario < launch.batch.count;
         scenario += block_threads) {
      const Extreme other =
          as_extreme(outcome_in(launch.batch, own, scenario), side, plan.first_draw + scenario);
      if (best < other && other < bar) best = other;
    }
    return best;
  };
  Extreme best = greatest_below({~Word{0}, ~Word{0}});
  for (int rank = 0; rank < plan.extremes; ++rank) {
    const Extreme found =
        Greatest(storage).Reduce(best, [](const Extreme& a, const Extreme& b) { return a < b ? b : a; });
    if (threadIdx.x == 0) {
      reinterpret_cast<Extreme*>(launch.tally + own.tally_at + plan.extremes_at(side))[rank] = found;
      taken = found.draw;
    }
    __syncthreads();
    if (best.key != 0 && best.draw == taken) best = greatest_below(best);
    __syncthreads();
  }
}

}  // namespace tally

TallyKernels tally_kernels() {
  const auto address = [](void (*kernel)(TallyLaunch)) { return reinterpret_cast<const void*>(kernel); };
  return {address(tally::keep_groups), address(tally::tally_verdicts), address(tally::tally_series),
          address(tally::tally_groups), address(tally::tally_extremes)};
}

}  // namespace episweep::kernels
