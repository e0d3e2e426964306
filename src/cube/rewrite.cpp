#include "cube/rewrite.hpp"

#include <algorithm>
#include <map>

#include "cube/create.hpp"
#include "cube/reader.hpp"
#include "cube/writer.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

// Calls put(first scenario, bytes) for stretches of the variable, in its own type.
template <class Put>
void copy_out(const CubeReader& cube, const Variable& variable, Put put) {
  std::vector<std::byte> bytes;
  cube.for_each_block(cube.layout().cells_per_scenario(variable),
                      [&](std::uint64_t first, std::uint64_t count) {
                        bytes.resize(count * cube.layout().bytes_per_scenario(variable));
                        cube.read_as(variable.storage, variable, first, count, bytes.data());
                        put(first, bytes);
                      });
}

void require_finished(const CubeReader& shard) {
  const std::uint64_t pending = shard.count_pending();
  if (pending > 0) {
    refuse(shard.name(), "this shard is unfinished, with {} pending. Finish it with --shard {}/{} --resume",
           count_of(pending, "scenario"), shard.layout().shard->index, shard.layout().shard->count);
  }
}

void check_shards(const std::vector<Path>& paths, const CubeReader& first) {
  std::map<std::uint64_t, std::string> by_index;
  for (const Path& path : paths) {
    const CubeReader shard(path);
    const Layout& layout = shard.layout();
    if (!layout.shard)
      refuse(shard.name(), "this is a whole cube, not a shard. Give only files written with --shard");
    if (layout.text("input_hash") != first.layout().text("input_hash")) {
      refuse(
          shard.name(),
          "this shard is from a different sweep than {}: the sweep file, a file it reads or a --set differs",
          first.name());
    }
    if (layout.shard->count != first.layout().shard->count) {
      refuse(shard.name(), "this is one of {} shards, and {} is one of {}. Give shards of the same split",
             layout.shard->count, first.name(), first.layout().shard->count);
    }
    const auto [entry, is_new] = by_index.emplace(layout.shard->index, shard.name());
    if (!is_new)
      refuse(shard.name(), "shard {}/{} is repeated: {} is that shard too. Give each once",
             layout.shard->index, layout.shard->count, entry->second);
    require_finished(shard);
  }
  const std::uint64_t count = first.layout().shard->count;
  Names missing;
  for (std::uint64_t index = 0; index < count && missing.size() < 20; ++index) {
    if (!by_index.contains(index)) missing.push_back(fmt::format("{}/{}", index, count));
  }
  if (!missing.empty())
    refuse({}, "{} missing: {}. Run each with --shard, and give merge all {}",
           count_of(count - by_index.size(), "shard"), join(missing), count);
}

}  // namespace

void compress_cube(const OutputFile& output) {
  const CubeReader cube(output.path());
  if (cube.is_compressed()) return;
  try {
    hdf5::File file = create_cube_file(output.draft(), cube.layout(), true);
    output.protect_draft();
    for (const Variable& variable : cube.layout().variables) {
      hdf5::Dataset dataset = file.dataset(variable.name);
      const std::size_t cells = cube.layout().cells_per_scenario(variable);
      copy_out(cube, variable, [&](std::uint64_t first, std::span<const std::byte> bytes) {
        dataset.write(file_type(variable.storage), first * cells,
                      bytes.size() / kernels::size_of(variable.storage), bytes.data());
      });
      dataset.close();
    }
    file.close();
  } catch (const std::runtime_error& error) {
    fail("cannot compress {}: {}. The cube is complete and stays uncompressed", output.name(), error.what());
  }
  output.publish();
}

void merge_shards(const std::vector<Path>& shards, const OutputFile& output) {
  const CubeReader first_shard(shards.at(0));
  check_shards(shards, first_shard);
  Layout layout = first_shard.layout();
  layout.shard.reset();
  CubeWriter writer = CubeWriter::create(output, layout);
  writer.fill_with_blanks();
  for (const Path& path : shards) {
    const CubeReader shard(path);
    for (const Variable& variable : layout.variables) {
      copy_out(shard, variable, [&](std::uint64_t first, std::span<const std::byte> bytes) {
        writer.write(variable, shard.layout().first() + first, bytes);
      });
    }
  }
  output.publish();
}

}  // namespace episweep
