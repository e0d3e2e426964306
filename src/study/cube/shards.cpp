#include "cube/shards.hpp"

#include <set>

#include "cube/older_cubes.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

Shard part_of(const CubeReader& shard) { return shard.layout().any_shard().value(); }

void require_finished(const CubeReader& shard) {
  const std::uint64_t pending =
      shard.layout().is_summary() ? shard.count_draws("draws_pending") : shard.count_pending();
  if (pending > 0) {
    refuse(shard.name(), "this shard is unfinished, with {} pending. Finish it with --shard {}/{} --resume",
           count_of(pending, "scenario"), part_of(shard).index, part_of(shard).count);
  }
}

void check_shards(const std::vector<Path>& paths, const CubeReader& first) {
  std::map<std::uint64_t, std::string> by_index;
  for (const Path& path : paths) {
    const CubeReader shard(path);
    const Layout& layout = shard.layout();
    if (!layout.any_shard())
      refuse(shard.name(), "this is a whole cube, not a shard. Give only files written with --shard");
    if (layout.get(attribute::input_hash) != first.layout().get(attribute::input_hash)) {
      refuse(
          shard.name(),
          "this shard is from a different sweep than {}: the sweep file, a file it reads or a --set differs",
          first.name());
    }

    require_same_reading_of_sweep(shard, first);
    if (part_of(shard).count != part_of(first).count) {
      refuse(shard.name(), "this is one of {} shards, and {} is one of {}. Give shards of the same split",
             part_of(shard).count, first.name(), part_of(first).count);
    }
    const auto [entry, is_new] = by_index.emplace(part_of(shard).index, shard.name());
    if (!is_new)
      refuse(shard.name(), "shard {}/{} is repeated: {} is that shard too. Give each once",
             part_of(shard).index, part_of(shard).count, entry->second);
    require_finished(shard);
  }
  const std::uint64_t count = part_of(first).count;
  Names missing;
  for (std::uint64_t index = 0; index < count && missing.size() < 20; ++index) {
    if (!by_index.contains(index)) missing.push_back(fmt::format("{}/{}", index, count));
  }
  if (!missing.empty())
    refuse({}, "{} missing: {}. Run each with --shard, and give merge all {}",
           count_of(count - by_index.size(), "shard"), join(missing), count);
}

}  // namespace

Layout lay_out_merged(const std::vector<Path>& shards, const CubeReader& first) {
  check_shards(shards, first);
  Layout layout = first.layout();
  layout.shard.reset();
  layout.attributes.erase(attribute::summary_shard_index.name);
  layout.attributes.erase(attribute::summary_shard_count.name);
  std::map<std::string, std::set<std::string>> origins;  // by attribute
  for (const Path& path : shards) {
    const CubeReader shard(path);
    drop_what_shard_lacks(shard.layout(), layout);
    for (const attribute::Text key :
         {attribute::backend, attribute::episweep_version, attribute::episweep_commit})
      origins[key.name].insert(shard.layout().get(key));
  }
  for (const auto& [name, values] : origins)
    layout.attributes.set(name, join({values.begin(), values.end()}, " "));
  return layout;
}

std::vector<Path> order_shards(const std::vector<Path>& shards) {
  std::vector<Path> in_order(shards.size());
  for (const Path& path : shards) in_order.at(part_of(CubeReader(path)).index) = path;
  return in_order;
}

}  // namespace episweep
