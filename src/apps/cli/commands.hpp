// The commands, after their options are parsed. Each returns its exit status, or throws.
#pragma once

#include "episweep/episweep.hpp"
#include "support/text.hpp"

namespace episweep::cli {

// A run that finished, and in which no scenario was solved.
inline constexpr int exit_none_solved = 3;

// Each command reads the options that it declares in main.cpp.
struct Arguments {
  Names command_line;
  std::string input;
  Names inputs;
  std::string output;
  Names settings;
  Execution execution;
  std::string shard;
  std::string folder;
  std::string reuse;
  std::string draws;
  std::string where;
  std::string total;
  Names outcomes;
  Names baseline;
  bool resume = false;
  bool force = false;
  bool compress = false;
  bool skip_checks = false;
  bool dry_run = false;
  bool quiet = false;
  bool notes = false;
  bool json = false;
  bool all = false;
  bool paths = false;
  bool kept = false;
  bool effects = false;
  bool markdown = false;
  bool drop_unsolved = false;
  bool ceiling = false;
  std::optional<double> seconds;
  int repeats = 3;
  std::vector<int> thread_counts;
};

// Throws InputError for a model in place of a sweep file, or for a ready sweep that has not been copied here.
void refuse_usual_mistakes(const std::filesystem::path& path);

int run_command(const Arguments& arguments);
int fit_command(const Arguments& arguments);
int bench_command(const Arguments& arguments);
int verify_command(const Arguments& arguments);
int show_command(const Arguments& arguments);
int export_command(const Arguments& arguments);
int merge_command(const Arguments& arguments);
int sensitivity_command(const Arguments& arguments);
int models_command(const Arguments& arguments);
int devices_command(const Arguments& arguments);
int examples_command(const Arguments& arguments);
int report_command(const Arguments& arguments);

}  // namespace episweep::cli
