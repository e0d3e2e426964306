#include "cuda/tally_launcher.hpp"

namespace episweep::cuda {

void TallyLauncher::add(const Batch& batch, const kernels::BatchView& view, kernels::tally::Word* tally) {
  const kernels::TallyKernels named = kernels::tally_kernels();
  const kernels::tally::Plan& plan = batch.plan();
  stream_.upload(rules_.reserve(batch.rules().size()), batch.rules().data(), batch.rules().size());
  kernels::TallyLaunch launch{view, reinterpret_cast<const kernels::tally::Plan*>(rules_.data()), tally};
  const int stretches = blocks_for(view.count, kernels::tally_stretch);
  if (plan.factors > 0) stream_.launch(named.keep_groups, blocks_for(view.count / plan.group()), launch);
  stream_.launch(named.verdicts, stretches, launch);
  for (int end = 0; launch.quantity < plan.quantities; launch.quantity = end) {
    while (end < plan.quantities && plan.quantity(end).is_path == 0) ++end;
    if (end > launch.quantity) {
      add_outcomes(plan, launch, end - launch.quantity);
    } else {
      stream_.launch(named.series, stretches * plan.quantity(end++).series, launch);
    }
  }
}

void TallyLauncher::add_outcomes(const kernels::tally::Plan& plan, const kernels::TallyLaunch& launch,
                                 int outcomes) {
  const kernels::TallyKernels named = kernels::tally_kernels();
  const int draws = launch.batch.count;
  stream_.launch(named.series, blocks_for(draws, kernels::tally_stretch) * outcomes, launch);
  if (plan.factors > 0)
    stream_.launch(named.groups,
                   blocks_for(draws / plan.group(), kernels::group_stretch) * outcomes * (plan.factors + 1),
                   launch);
  if (plan.extremes == 0) return;
  auto* candidates = reinterpret_cast<int*>(candidates_.reserve(2 * sizeof(int) * outcomes * draws));
  stream_.run_thrust("find_extremes", [&](kernels::Workspace& workspace) {
    kernels::find_extremes(workspace, launch, outcomes, plan.extremes, candidates);
  });
}

}  // namespace episweep::cuda
