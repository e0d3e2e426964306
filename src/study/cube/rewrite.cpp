#include "cube/rewrite.hpp"

#include "cube/create.hpp"
#include "cube/shards.hpp"
#include "cube/writer.hpp"
#include "summary/summary_file.hpp"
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
      std::vector<double> common(variable.common_to.empty() ? 0 : cube.layout().rows_of(variable));
      copy_out(cube, variable, [&](std::uint64_t first, std::span<const std::byte> bytes) {
        const std::size_t count = bytes.size() / kernels::size_of(variable.storage);
        if (common.empty())
          return dataset.write(file_type(variable.storage), first * cells, count, bytes.data());
        for (std::size_t i = 0; i < count; ++i)
          common[cube.layout().row_of(variable, first + i)] =
              reinterpret_cast<const double*>(bytes.data())[i];
      });
      if (!common.empty()) dataset.write(hdf5::Type::float64, 0, common.size(), common.data());
      dataset.close();
    }
    for (const SummaryVariable& summary : cube.layout().summaries) {
      hdf5::Dataset dataset = file.dataset(summary.name);
      Words words(cube.layout().cells_per_summary(summary));
      for (std::uint64_t cell = 0; cell < cube.layout().summary_cells(); ++cell) {
        cube.read_summary_as(summary.type(), summary, cell, 1, words.data());
        dataset.write(summary.type(), cell * words.size(), words.size(), words.data());
      }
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
  const Layout layout = lay_out_merged(shards, first_shard);
  CubeWriter writer = CubeWriter::create(output, layout);
  writer.fill_with_blanks();
  const std::vector<Path> in_order = order_shards(shards);
  if (layout.is_summary()) {
    const TallyPlan plan(layout);
    write_tallies(output, layout, plan, merge_summary_shards(in_order, plan));
  }
  // Each of a summary's shards has all of the kept draws.
  for (const Path& path : std::span(in_order).first(layout.is_summary() ? 1 : shards.size())) {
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
