#include "run/cube_run.hpp"

#include "cube/older_cubes.hpp"
#include "run/sweep_layout.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

std::string describe_shard(const std::optional<Shard>& shard) {
  return shard ? fmt::format("shard {}/{}", shard->index, shard->count) : "the whole sweep";
}

void require_same_sweep(const CubeReader& cube, const Layout& layout) {
  const Layout& saved = cube.layout();
  if (saved.get(attribute::input_hash) != layout.get(attribute::input_hash)) {
    const char* what = saved.get(attribute::sweep) != layout.get(attribute::sweep)
                           ? "the sweep file has"
                           : (saved.get(attribute::settings) != layout.get(attribute::settings)
                                  ? "the --set options have"
                                  : "a file that the sweep reads has");
    refuse(cube.name(),
           "{} changed since this cube was started, so it cannot be resumed. Undo the change (the cube's "
           "attributes `sweep` and `settings` hold the originals), or give -o another name",
           what);
  }
  if (describe_shard(saved.any_shard()) != describe_shard(layout.any_shard())) {
    refuse(cube.name(), "this cube holds {}, not {}. Give the same --shard as before",
           describe_shard(saved.any_shard()), describe_shard(layout.any_shard()));
  }
  if (saved.size() != layout.size() || saved.periods() != layout.periods())
    refuse(cube.name(),
           "its dimensions are not the sweep's, so it cannot be resumed. Start again with --force");
}

std::vector<Path> list_inputs(const Sweep& sweep, const RunOptions& options) {
  std::vector<Path> inputs = sweep.files.paths();
  if (!options.reuse.empty()) inputs.push_back(options.reuse);
  return inputs;
}

}  // namespace

Layout lay_out_share(const Sweep& sweep, const Setup& setup, const RunOptions& options) {
  Layout layout = lay_out(sweep, setup);
  if (!options.reuse.empty() &&
      (layout.has(attribute::searched_by) || CubeReader(options.reuse).layout().has(attribute::searched_by)))
    refuse("--reuse",
           "what [calibrate] or [optimise] searches for is no input, so scenarios cannot be matched. Remove "
           "--reuse");
  if (options.shard_count == 0) return layout;
  if (sweep.decisions.is_common())
    refuse("--shard", "a choice across draws needs them all in one run. Spread it with mpirun instead");
  if (options.shard_index >= options.shard_count)
    refuse("--shard", "there is no shard {0}/{1}. They count from 0/{1} to {2}/{1}", options.shard_index,
           options.shard_count, options.shard_count - 1);
  const std::uint64_t size = sweep.summary ? sweep.design.draw_count() : layout.size();
  if (options.shard_count > size)
    refuse("--shard", "{} cannot fill {} shards. Use fewer", count_of(size, "scenario"), options.shard_count);
  if (sweep.summary) {
    layout.set(attribute::summary_shard_index, options.shard_index);
    layout.set(attribute::summary_shard_count, options.shard_count);
  } else {
    layout.shard = {options.shard_index, options.shard_count};
  }
  return layout;
}

CubeRun::CubeRun(const Sweep& sweep_to_run, const RunOptions& run_options)
    : sweep(sweep_to_run),
      options(run_options),
      setup(set_up(sweep)),
      layout(lay_out_share(sweep, setup, options)),
      output(output_path(sweep, options), list_inputs(sweep, options)),
      pending(layout.size()) {
  if (options.resume && output.exists()) take_up_saved_cube();
  if (!resumed) {
    output.require_free(options.force,
                        "Use --resume to finish it, --force to replace it, or -o for another name");
    // A summary's checkpoint is a second copy of the cube.
    output.require_space((sweep.summary ? 2 : 1) * layout.bytes());
  }
  std::vector<Wanted> wanted = wanted_for_cube(layout, *sweep.study);
  if (!options.reuse.empty()) wanted.push_back({kernels::common_column::reused});
  problem = setup.problem(wanted);
}

void CubeRun::take_up_saved_cube() {
  const CubeReader cube(output.name());
  require_same_sweep(cube, layout);
  if (const auto remark = set_aside_if_corrected(cube, sweep, setup)) return note(options.execution, *remark);
  const Layout& saved = cube.layout();
  layout.variables = saved.variables;
  layout.summaries = saved.summaries;
  for (const Parameter& parameter : setup.declaration().parameters) {
    const double recorded = saved.number(parameter.name);
    if (!parameter.completed && !std::isnan(recorded)) setup.replace_default(parameter.column, recorded);
  }
  resumed = saved.attributes;
  pending = cube.count_pending();
}

}  // namespace episweep
