// The kernels that add a batch to a summary's tally. CUB adds up within a block, and atomic
// operations join the blocks.
#include <cub/block/block_reduce.cuh>

#include "common/tallying.hpp"
#include "cuda/batch_kernels.hpp"

namespace episweep::kernels {
namespace tally {

struct AtomicWords {
  Word* words;

  __device__ void add(int place, Word count) const { atomicAdd(words + place, count); }
  __device__ void raise(int place, Word key) const { atomicMax(words + place, key); }
  __device__ AtomicWords from(long long place) const { return {words + place}; }
};

using Sum = cub::BlockReduce<long long, block_threads>;

// Only the first thread gets the sum.
__device__ __forceinline__ long long sum_in_block(Sum::TempStorage& storage, long long amount) {
  const long long sum = Sum(storage).Sum(amount);
  __syncthreads();  // before the storage is used again
  return sum;
}

// A block takes one part of the work on one stretch of the draws or groups.
struct Share {
  __device__ Share(int items, int stretch) {
    const int stretches = (items + stretch - 1) / stretch;
    const int start = static_cast<int>(blockIdx.x) % stretches * stretch;
    part = static_cast<int>(blockIdx.x) / stretches;
    first = start + static_cast<int>(threadIdx.x);
    end = min(items, start + stretch);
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
  const Share share(launch.batch.count, tally_stretch);
  add_verdicts(AtomicWords{launch.tally}, launch.batch, share.first, block_threads, share.end);
}

// Asking for only one block at a time leaves it enough registers for an outlier's exact sums.
__global__ void __launch_bounds__(block_threads, 1) tally_series(const __grid_constant__ TallyLaunch launch) {
  __shared__ Sum::TempStorage storage;
  const BatchView& batch = launch.batch;
  const Share share(batch.count, tally_stretch);
  const int period = launch.plan->quantity(launch.quantity).is_path != 0 ? share.part : 0;
  const Quantity quantity = launch.plan->quantity(launch.quantity + share.part - period);
  const Word* rule = launch.plan->rule_of(quantity, period);
  const AtomicWords words = AtomicWords{launch.tally}.from(launch.plan->series_at(quantity, period));
  SmallSums sums;
  for (int scenario = share.first; scenario < share.end; scenario += block_threads) {
    if (quantity.is_path == 0) {
      add_value<false>(words, rule, outcome_in(batch, quantity, scenario), sums);
    } else if (period < batch.solved_periods(scenario)) {
      const double value =
          batch.cells<double>(batch.path(quantity.source))[batch.work_cell(scenario, period)];
      add_value<true>(words, rule, quantity.is_single != 0 ? static_cast<float>(value) : value, sums);
    }
  }
  sums = {sum_in_block(storage, sums.sum), sum_in_block(storage, sums.squares),
          sum_in_block(storage, sums.fractions)};
  if (threadIdx.x == 0) add_small_sums(words, sums);
}

__global__ void __launch_bounds__(block_threads) tally_groups(const __grid_constant__ TallyLaunch launch) {
  __shared__ Sum::TempStorage storage;
  const Plan& plan = *launch.plan;
  const Share share(launch.batch.count / plan.group(), group_stretch);
  const int factor = share.part % (plan.factors + 1);
  const Quantity quantity = plan.quantity(launch.quantity + share.part / (plan.factors + 1));
  const AtomicWords words = AtomicWords{launch.tally}.from(quantity.tally_at);
  Array<long long, term::count> sums{};
  for (int group = share.first; group < share.end; group += block_threads)
    add_group(
        words, plan, plan.rule_of(quantity, 0), factor,
        [&](int row) { return outcome_in(launch.batch, quantity, group * plan.group() + row); }, sums);
#pragma unroll
  for (int which = 0; which < term::count; ++which) {
    const long long sum = sum_in_block(storage, sums[which]);
    if (threadIdx.x == 0) add_whole(words.from(plan.term_at(factor, which)), sum);
  }
}

}  // namespace tally

TallyKernels tally_kernels() {
  using tally::keep_groups, tally::tally_verdicts, tally::tally_series, tally::tally_groups;
  return {EPISWEEP_NAMED_KERNEL(keep_groups), EPISWEEP_NAMED_KERNEL(tally_verdicts),
          EPISWEEP_NAMED_KERNEL(tally_series), EPISWEEP_NAMED_KERNEL(tally_groups)};
}

}  // namespace episweep::kernels
