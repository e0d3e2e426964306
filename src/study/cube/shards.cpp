#include "cube/shards.hpp"

#include <algorithm>
#include <cmath>

#include "spec/registry.hpp"
#include "summary/unsolved_draws.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

Shard part_of(const CubeReader& shard) { return shard.layout().any_shard().value(); }

void require_finished(const CubeReader& shard) {
  const std::uint64_t pending =
      shard.layout().summaries.empty() ? shard.count_pending() : shard.count_draws("draws_pending");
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
    if (layout.text("input_hash") != first.layout().text("input_hash")) {
      refuse(
          shard.name(),
          "this shard is from a different sweep than {}: the sweep file, a file it reads or a --set differs",
          first.name());
    }
    if (layout.sweep_size() != first.layout().sweep_size())
      refuse(
          shard.name(),
          R"(its grid is not that of {}, since region = "all" differed between the releases that began them. Run the older shards again with --force)",
          first.name());
    if (layout.text("model_digest") != first.layout().text("model_digest"))
      refuse(
          shard.name(),
          "its model was read in another way than that of {}, since different releases began them. Run the "
          "older shards again with --force",
          first.name());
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

// The same sweep file can mean other values to another release, where a default has been corrected.
void require_same_defaults(const CubeReader& shard, const CubeReader& first) {
  constexpr double rounding = 1e-6;  // in what is calibrated
  const Declaration* model = find_model(first.layout().text("model"));
  if (model == nullptr) return;
  for (const Parameter& parameter : model->parameters) {
    const double own = shard.layout().number(parameter.name);
    const double other = first.layout().number(parameter.name);
    if (std::fabs(own - other) > rounding * std::fabs(other) &&
        (parameter.policy.empty() || first.layout().may_have_policy(parameter.policy))) {
      refuse(shard.name(),
             "this shard has {} = {} and {} has {}, since different releases began them. Run the older "
             "shards again with --force",
             parameter.name, own, first.name(), other);
    }
  }
}

}  // namespace

Layout lay_out_merged(const std::vector<Path>& shards, const CubeReader& first) {
  check_shards(shards, first);
  Layout layout = first.layout();
  layout.shard.reset();
  for (const char* own : {"summary_shard_index", "summary_shard_count"}) layout.attributes.erase(own);
  std::map<std::string, Names> origins;
  for (const Path& path : shards) {
    const CubeReader shard(path);
    require_same_defaults(shard, first);
    // A summary that an earlier release began in any shard merges as that release would have.
    if (shard.layout().attributes.find(drop_unsolved_attribute) == nullptr)
      layout.attributes.erase(drop_unsolved_attribute);
    for (const char* later : {defaults_attribute, "longest_horizon"}) {
      if (shard.layout().attributes.find(later) == nullptr) layout.attributes.erase(later);
    }
    std::erase_if(layout.variables,
                  [&](const Variable& variable) { return shard.layout().find(variable.name) == nullptr; });
    for (const char* origin : {"backend", "episweep_version", "episweep_commit"}) {
      if (!contains(origins[origin], shard.layout().text(origin)))
        origins[origin].push_back(shard.layout().text(origin));
    }
  }
  for (auto& [origin, names] : origins) {
    std::sort(names.begin(), names.end());
    layout.attributes.set(origin, join(names, " "));
  }
  return layout;
}

std::vector<Path> order_shards(const std::vector<Path>& shards) {
  std::vector<Path> in_order(shards.size());
  for (const Path& path : shards) in_order.at(part_of(CubeReader(path)).index) = path;
  return in_order;
}

}  // namespace episweep
