#include "run/cube_run.hpp"

#include <algorithm>

#include "support/error.hpp"

namespace episweep {
namespace {

std::string describe_shard(const std::optional<Shard>& shard) {
  return shard ? fmt::format("shard {}/{}", shard->index, shard->count) : "the whole sweep";
}

}  // namespace

void require_same_sweep(const CubeReader& cube, const Layout& layout) {
  const Layout& saved = cube.layout();
  if (saved.text("input_hash") != layout.text("input_hash")) {
    const char* what =
        saved.text("sweep") != layout.text("sweep")
            ? "the sweep file has"
            : (saved.text("settings") != layout.text("settings") ? "the --set options have"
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

void adopt_saved_cube(const CubeReader& cube, Layout& layout, Setup& setup) {
  require_same_sweep(cube, layout);
  const Layout& saved = cube.layout();
  layout.variables = saved.variables;
  layout.summaries = saved.summaries;
  for (const Parameter& parameter : setup.declaration().parameters) {
    const double recorded = saved.number(parameter.name);
    if (!parameter.completed && !std::isnan(recorded)) setup.replace_default(parameter.column, recorded);
  }
}

Span PendingSpans::next(std::uint64_t most) {
  const std::uint64_t first = find(true, next_, size_);
  next_ = find(false, first, std::min(size_, first + most));
  return {offset_ + first, next_ - first};
}

std::uint64_t PendingSpans::find(bool pending, std::uint64_t from, std::uint64_t end) {
  while (from < end) {
    if (from - block_start_ >= block_.size()) {
      block_start_ = from;
      block_ = cube_.read_statuses(from, std::min<std::uint64_t>(1U << 16U, size_ - from));
    }
    const auto last = block_.begin() + std::min<std::uint64_t>(block_.size(), end - block_start_);
    const auto found = std::find_if(block_.begin() + (from - block_start_), last,
                                    [=](Status status) { return (status == Status::pending) == pending; });
    from = block_start_ + (found - block_.begin());
    if (found != last) break;
  }
  return from;
}

}  // namespace episweep
