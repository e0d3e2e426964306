// The commands that solve nothing.
#include <fcntl.h>

#include "analysis/sensitivity.hpp"
#include "backend/make_workers.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cube/rewrite.hpp"
#include "export/export.hpp"
#include "run/summary_consumer.hpp"
#include "show/model_help.hpp"
#include "show/show.hpp"
#include "spec/registry.hpp"
#include "support/error.hpp"
#include "support/file_format.hpp"
#include "sweep/sections.hpp"

namespace episweep::cli {
namespace {

std::uint64_t write_table(const Table& table, FileFormat format, const OutputFile& output) {
  const File file(output.draft(), O_WRONLY | O_CREAT | O_EXCL, output.name());
  output.protect_draft();
  std::uint64_t size = 0;
  const auto writer = format == FileFormat::parquet
                          ? export_parquet
                          : (format == FileFormat::latex ? export_latex : export_csv);
  return writer(table, [&](std::string_view bytes) {
    file.write_at(size, bytes.data(), bytes.size());
    size += bytes.size();
  });
}

bool wants_effects(const Arguments& arguments) { return arguments.effects || !arguments.baseline.empty(); }

Table table_for(const Selection& selection, const Arguments& arguments) {
  Names notes;
  Table table =
      wants_effects(arguments) ? effects_of(selection, arguments.baseline, notes) : table_of(selection);
  if (!arguments.total.empty()) table = with_totals(std::move(table), selection, arguments.total, notes);
  for (const std::string& text : notes) print_message("note", text);
  return table;
}

}  // namespace

int show_command(const Arguments& arguments) {
  const CubeReader cube(arguments.input);
  const CubeOverview summary(cube, arguments.drop_unsolved);
  print_with_warnings(summary.text(arguments.all || !summary.lists_scenarios()) +
                          summary.sample_quantiles(arguments.all) + summary.blind_spot(),
                      summary.warnings());
  return 0;
}

int export_command(const Arguments& arguments) {
  require_name_of_export(arguments.output);
  const bool is_summary = !arguments.kept && CubeReader(arguments.input).layout().is_summary();
  const CubeReader cube =
      is_summary ? CubeReader(arguments.input, CubeReader::AsSummary{}) : CubeReader(arguments.input);
  const FileFormat format = format_of(arguments.output);
  const bool is_mat = format == FileFormat::mat;
  if (is_mat && (wants_effects(arguments) || !arguments.total.empty()))
    refuse(arguments.output,
           "a .mat file has the cube's own shape, with no effects or totals. Export a .csv file");
  // A .mat file is the cube in another form, so it has the paths unasked.
  const bool with_paths = arguments.paths || (is_mat && cube.layout().time && arguments.outcomes.empty());
  const Selection selection(cube, {with_paths, arguments.outcomes, arguments.where,
                                   wants_effects(arguments) || format == FileFormat::latex});
  const Table table = table_for(selection, arguments);
  if (const std::uint64_t pending = cube.count_pending(); pending > 0)
    print_message("warning", fmt::format("the cube has {} pending, whose rows are empty",
                                         count_of(pending, "scenario")));
  if (is_summary && cube.count_draws("draws_pending") > 0)
    print_message("warning", "the summary is unfinished, so its figures are of the draws so far");
  const auto warn_if_none = [](std::uint64_t rows) {
    if (rows == 0) print_message("warning", "no scenario meets --where");
    return rows;
  };
  if (arguments.output.empty() || arguments.output == "-" || arguments.output == "/dev/stdout") {
    warn_if_none(export_csv(table, print_result));
    return 0;
  }
  const OutputFile output(arguments.output, {arguments.input});
  output.require_free(arguments.force);
  const std::uint64_t rows =
      warn_if_none(is_mat ? export_mat(selection, output) : write_table(table, format, output));
  output.publish();
  print_message({},
                fmt::format("Wrote {} to {}", count_of(rows, is_mat ? "scenario" : "row"), output.name()));
  return 0;
}

int merge_command(const Arguments& arguments) {
  const std::vector<Path> shards(arguments.inputs.begin(), arguments.inputs.end());
  require_name_of_cube(arguments.output);
  const OutputFile output(arguments.output, shards);
  output.require_free(arguments.force);
  merge_shards(shards, output);
  if (arguments.compress || CubeReader(shards[0]).is_compressed()) compress_cube(output);
  const CubeReader cube(arguments.output);
  print_message({}, fmt::format("Merged {} into {}: {}", count_of(shards.size(), "shard"), output.name(),
                                count_of(count_scenarios(cube.layout()), "scenario")));
  const CubeOverview summary(cube);
  print_warnings(summary.warnings());
  return summary.has_solved_none() ? exit_none_solved : 0;
}

int sensitivity_command(const Arguments& arguments) {
  const Sensitivity result =
      analyse_sensitivity(CubeReader(arguments.input), arguments.outcomes, arguments.drop_unsolved);
  print_with_warnings(arguments.json ? result.as_json() : result.as_text(), result.warnings);
  return 0;
}

int models_command(const Arguments& arguments) {
  print_result(
      arguments.input.empty()
          ? list_models()
          : describe_model(declare_named_model(arguments.input, arguments.settings), arguments.markdown));
  return 0;
}

int devices_command(const Arguments& /*arguments*/) {
  print_result(describe_backends());
  return 0;
}

}  // namespace episweep::cli
