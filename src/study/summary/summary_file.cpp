#include "summary/summary_file.hpp"

#include <fcntl.h>

#include "cube/create.hpp"
#include "cube/older_cubes.hpp"
#include "summary/figures.hpp"
#include "summary/merging.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

CellTally read_tally(const CubeReader& cube, const TallyPlan& plan, std::uint64_t cell) {
  const SummaryVariable* saved = cube.layout().find_summary(saved_tally);
  if (saved == nullptr || cube.layout().cells_per_summary(*saved) != plan.saved_words())
    refuse(
        cube.name(),
        "it lacks the dataset tally as episweep wrote it, without which a summary cannot go on or be joined");
  Words words(plan.saved_words());
  cube.read_summary_as(hdf5::Type::int64, *saved, cell, 1, words.data());
  std::optional<CellTally> unpacked = plan.unpack(words);
  if (!unpacked)
    refuse(cube.name(),
           "its dataset tally is damaged. Copy the file again, or run the sweep again with --force");
  return std::move(*unpacked);
}

}  // namespace

std::vector<CellTally> read_tallies(const CubeReader& cube, const TallyPlan& plan) {
  std::vector<CellTally> cells;
  for (std::uint64_t cell = 0; cell < plan.cells(); ++cell) cells.push_back(read_tally(cube, plan, cell));
  return cells;
}

std::map<std::string, std::vector<double>> figures_of_solved_draws(const CubeReader& cube,
                                                                   std::uint64_t cell) {
  const TallyPlan plan(cube.layout());
  std::map<std::string, std::vector<double>> figures;
  find_figures(cube.layout(), plan, read_tally(cube, plan, cell), true,
               [&](const SummaryVariable& dataset, const std::vector<double>& values) {
                 figures[dataset.name] = values;
               });
  return figures;
}

void write_tallies(const OutputFile& output, const Layout& layout, const TallyPlan& plan,
                   const std::vector<CellTally>& cells) {
  const File file(output.draft(), O_RDWR, output.name());
  const hdf5::File cube = hdf5::File::open(output.draft());
  // The file decides, so that a summary goes on as it began.
  const bool drop_unsolved = summary_drops_unsolved(cube.object("/").attributes());
  std::map<std::string, std::uint64_t> offsets;
  for (const SummaryVariable& dataset : layout.summaries)
    offsets[dataset.name] = offset_of(cube, output.name(), dataset.name, dataset.type());
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    if (!cells[cell].has_begun()) continue;
    const auto write = [&](const std::string& name, const auto& values) {
      const std::size_t bytes = std::span(values).size_bytes();
      file.write_at(offsets.at(name) + cell * bytes, values.data(), bytes);
    };
    write(saved_tally, plan.pack(cells[cell]));
    find_figures(layout, plan, cells[cell], drop_unsolved,
                 [&](const SummaryVariable& dataset, const std::vector<double>& values) {
                   if (!offsets.contains(dataset.name)) return;
                   dataset.is_whole
                       ? write(dataset.name, std::vector<std::int64_t>(values.begin(), values.end()))
                       : write(dataset.name, values);
                 });
  }
}

void draft_copy(const OutputFile& output) {
  const File from(output.path(), O_RDONLY, output.name());
  const File to(output.draft(), O_WRONLY | O_CREAT | O_TRUNC, output.name());
  output.protect_draft();
  std::vector<char> piece(1U << 20U);
  for (std::size_t at = 0, bytes = 1; bytes > 0; at += bytes) {
    bytes = from.read_at(at, piece.data(), piece.size());
    to.write_at(at, piece.data(), bytes);
  }
}

std::vector<CellTally> merge_summary_shards(const std::vector<Path>& shards_in_order, const TallyPlan& plan) {
  std::vector<CellTally> whole;
  for (const Path& path : shards_in_order) {
    const CubeReader shard(path);
    std::vector<CellTally> cells = read_tallies(shard, plan);
    for (std::size_t cell = 0; cell < cells.size(); ++cell) {
      if (!cells[cell].has_begun() || cells[cell].begin != (whole.empty() ? 0 : whole[cell].next))
        refuse(shard.name(),
               "its draws do not follow those of the shard before it. Give every shard the same --reuse, or "
               "none");
      if (whole.empty()) continue;
      merge_cells(whole[cell], cells[cell]);
      whole[cell].next = whole[cell].end = cells[cell].next;
    }
    if (whole.empty()) whole = std::move(cells);
  }
  return whole;
}

}  // namespace episweep
