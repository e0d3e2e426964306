// The command line: which options each command takes, and how errors become exit statuses.
#include <CLI/CLI.hpp>
#include <csignal>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "support/error.hpp"
#include "support/version.hpp"

namespace episweep::cli {
namespace {

constexpr int exit_failure = 1;
constexpr int exit_bad_input = 2;

class CommandLine {
 public:
  CommandLine() {
    app_.set_version_flag("--version", fmt::format("episweep {} ({})", version(), commit()));
    app_.require_subcommand(0, 1);
    app_.footer(
        "Start with: episweep examples sweeps && episweep run sweeps/brazil.toml\nExit status: 0 finished, 2 "
        "bad input, 3 finished with no scenario solved,\n1 any other "
        "failure, 128 + signal when interrupted.");
    declare_solving_commands();
    declare_reading_commands();
  }

  int run(int count, char** words) {
    arguments_.command_line.assign(words, words + count);
    Names rest(words + std::min(count, 1), words + count);
    if (!rest.empty() && rest[0] == "report") return report_command(arguments_);
    if (!rest.empty() && rest[0] == "help") {
      if (rest.size() > 1 && rest[1] == "report")
        return report_command({.command_line = {"episweep", "report", "--help"}});
      rest = rest.size() > 1 ? Names{rest[1], "--help"} : Names{"--help"};
    }
    try {
      app_.parse(Names(rest.rbegin(), rest.rend()));
    } catch (const CLI::ParseError& error) {
      if (error.get_exit_code() == 0) return app_.exit(error);
      refuse_unknown_words();
      const auto chosen = app_.get_subcommands();
      refuse({}, "{}. See `episweep {}--help`", error.what(),
             chosen.empty() ? "" : chosen[0]->get_name() + " ");
    }
    if (app_.get_subcommands().empty()) {
      print_message({}, app_.help());
      return exit_bad_input;
    }
    return commands_.at(app_.get_subcommands()[0]->get_name())(arguments_);
  }

 private:
  CLI::App* add(const std::string& name, const std::string& description, int (*command)(const Arguments&)) {
    commands_[name] = command;
    return app_.add_subcommand(name, description)->footer("");
  }

  void add_solving_options(CLI::App* command) {
    Execution& execution = arguments_.execution;
    command->add_option("--set", arguments_.settings, "Fix a parameter, or change a key such as sample.count")
        ->type_name("NAME=VALUE")
        ->allow_extra_args(false);
    command
        ->add_option("--backend", execution.backend,
                     "auto (default: the faster of cuda and cpu), cuda, cpu, all (both) or scalar")
        ->type_name("NAME");
    command->add_option("--devices", execution.devices, "CUDA devices, such as 0,1; default: all")
        ->type_name("LIST")
        ->delimiter(',')
        ->allow_extra_args(false);
  }

  CLI::Option* add_output(CLI::App* command, const std::string& type, const std::string& description) {
    CLI::Option* option = command->add_option("-o,--output", arguments_.output, description)->type_name(type);
    command->add_flag("--force", arguments_.force, "Replace the output if it exists");
    return option;
  }

  void declare_solving_commands() {
    CLI::App* run = add("run", "Solve a sweep file into an HDF5 cube", run_command);
    run->add_option("SWEEP.toml", arguments_.input, "The sweep file")->type_name("")->required();
    add_output(run, "CUBE.h5", "Default: the sweep's name, in the current folder");
    run->add_flag("--resume", arguments_.resume, "Solve only what the cube still lacks");
    run->add_option("--reuse", arguments_.reuse,
                    "Copy each scenario that this cube solved with the same inputs")
        ->type_name("OLD.h5");
    run->add_flag("--dry-run", arguments_.dry_run,
                  "Check the sweep and give its size and time; write nothing");
    run->add_option("--shard", arguments_.shard, "Solve part I of N, counting from 0")->type_name("I/N");
    run->add_option("--draws", arguments_.draws,
                    "Solve only these draws of the sample, such as 7,4711, with all their paths")
        ->type_name("LIST");
    run->add_flag("--skip-checks", arguments_.skip_checks, "Start a long run without checking its sweep");
    run->add_flag("--compress", arguments_.compress, "Compress the cube when it is complete");
    CLI::App* fit = add("fit", "Calibrate a model to observed series", fit_command);
    fit->add_option("FIT.toml", arguments_.input, "The fit file")->type_name("")->required();
    add_output(fit, "POSTERIOR.h5", "Default: the fit file's name, in the current folder");
    fit->add_flag("--resume", arguments_.resume, "Go on with a fit that was stopped or killed");
    fit->add_flag("--dry-run", arguments_.dry_run,
                  "Check the fit, and say how it reads the data and how long it takes; write nothing");
    for (CLI::App* command : {run, fit})
      command->add_flag("-q,--quiet", arguments_.quiet, "Print only warnings and errors");
    for (CLI::App* command : {run, fit})
      command->add_flag("--notes", arguments_.notes,
                        "List the notes on a .mod file, such as what is skipped");
    for (CLI::App* command : {run, fit}) {
      command
          ->add_option("--threads", arguments_.execution.threads,
                       "That solve, or that feed the GPUs; default: one for each core")
          ->type_name("N")
          ->check(CLI::Range(1, 1024).description(""));
    }
    CLI::App* bench = declare_bench();
    CLI::App* verify = add("verify", "Solve scenarios again by other routes, and compare", verify_command);
    verify->add_option("SWEEP.toml", arguments_.input, "Default: a ready set that reaches every kernel")
        ->type_name("");
    for (CLI::App* command : {bench, verify}) command->add_flag("--json", arguments_.json, "Print JSON");
    for (CLI::App* command : {run, fit, bench, verify}) add_solving_options(command);
    verify->get_option("--backend")
        ->description("auto (default: cuda if there is a GPU), cuda, cpu or all (both)");
    for (CLI::App* command : {run, fit, bench}) {
      command
          ->add_option("--batch-size", arguments_.execution.batch_size,
                       "Scenarios to a batch; results do not depend on it")
          ->type_name("N");
    }
  }

  CLI::App* declare_bench() {
    CLI::App* bench = add("bench", "Measure throughput on this machine", bench_command);
    bench->add_option("SWEEP.toml", arguments_.input, "A sweep to time; default: the standard box")
        ->type_name("");
    bench
        ->add_option("--seconds", arguments_.seconds,
                     "Size the sample so that a repeat takes about so long; default: 1 for the standard box")
        ->type_name("S")
        ->check(CLI::Range(0.01, 3600.0).description(""));
    bench->add_option("--repeats", arguments_.repeats, "Of each timing; default: 3")
        ->type_name("N")
        ->check(CLI::Range(1, 1000).description(""));
    bench
        ->add_option("--threads", arguments_.thread_counts,
                     "Counts of threads to time, such as 1,2,4; default: one for each core")
        ->type_name("LIST")
        ->delimiter(',')
        ->allow_extra_args(false)
        ->check(CLI::Range(1, 1024).description(""));
    bench->add_flag("--ceiling", arguments_.ceiling, "Measure the host ceiling even without a GPU");
    bench
        ->add_option("--folder", arguments_.folder,
                     "Where its cubes are written; default: the temporary folder")
        ->type_name("DIR");
    return bench;
  }

  void declare_reading_commands() {
    CLI::App* show = add("show", "Summarise a cube, finished or running", show_command);
    show->add_flag("--all", arguments_.all, "List every outcome of a small cube, not only the main ones");
    CLI::App* table =
        add("export", "Write a cube as a table in CSV, Parquet or LaTeX, or as .mat for MATLAB and Octave",
            export_command);
    add_output(table, "TABLE.csv", "A .csv, .parquet, .tex or .mat file; default: CSV on standard output");
    table->add_flag("--paths", arguments_.paths, "Add a column for each period of each path");
    table->add_flag("--effects", arguments_.effects, "Each policy's outcomes less those with no policy");
    table
        ->add_option("--baseline", arguments_.baseline,
                     "Effects against this scenario instead, such as rate=0.2")
        ->type_name("NAME=VALUE")
        ->delimiter(',')
        ->allow_extra_args(false);
    table->add_option("--total", arguments_.total, "Add last rows that add the regions up, by population")
        ->type_name("region");
    table->add_flag("--kept", arguments_.kept,
                    "Of a summary, the draws that it keeps whole, and not its figures");
    table
        ->add_option("--where", arguments_.where,
                     R"(Only the scenarios for which this holds, such as "deaths < 0.002")")
        ->type_name("EXPRESSION");
    CLI::App* merge = add("merge", "Join shards into one cube", merge_command);
    merge->add_option("SHARD.h5", arguments_.inputs, "Every shard, in any order")->type_name("")->required();
    add_output(merge, "CUBE.h5", "The whole cube")->required();
    merge->add_flag("--compress", arguments_.compress, "Compress it");
    CLI::App* sensitivity =
        add("sensitivity", "Sobol' or Morris indices, and elasticities, from a cube", sensitivity_command);
    sensitivity->add_flag("--json", arguments_.json, "Print JSON");
    for (CLI::App* command : {table, sensitivity})
      command->add_option("--outcome", arguments_.outcomes, "Only these outcomes")
          ->type_name("NAME")
          ->delimiter(',')
          ->allow_extra_args(false);
    sensitivity->add_flag("--drop-unsolved", arguments_.drop_unsolved,
                          "Leave out groups with unsolved scenarios, though that may bias the indices");
    show->add_flag("--drop-unsolved", arguments_.drop_unsolved,
                   "Give a stored sample's means and quantiles even if over 0.1% of it is unsolved");
    for (CLI::App* command : {show, table, sensitivity})
      command->add_option("CUBE.h5", arguments_.input, "The cube")->type_name("")->required();
    CLI::App* models = add("models", "List the models, or one's parameters and outcomes", models_command);
    models->add_option("NAME", arguments_.input, "A model, a .mod file, or a sweep file")->type_name("");
    models->add_option("--set", arguments_.settings, "Give a key such as include or macros.NAME")
        ->type_name("NAME=VALUE")
        ->allow_extra_args(false);
    models->add_flag("--markdown", arguments_.markdown, "Print the tables as Markdown");
    add("report", "Draw a cube's figures on one HTML page", report_command);
    CLI::App* examples =
        add("examples", "List the ready sweeps and models, or copy them to a folder", examples_command);
    examples->add_option("FOLDER", arguments_.input, "Where to copy them")->type_name("");
    examples->add_flag("--force", arguments_.force, "Replace files there that have been changed");
    add("devices", "List the back ends, and why any cannot be used", devices_command);
  }

  void refuse_unknown_words() const {
    const Names unknown = app_.remaining(true);
    if (unknown.empty()) return;
    Names known;
    if (app_.get_subcommands().empty()) {
      for (const auto& [name, command] : commands_) known.push_back(name);
      refuse({}, "unknown command {}. {}", quote(unknown[0]),
             unknown[0].ends_with(".toml") ? "To solve it, use `episweep run FILE`"
                                           : suggest(unknown[0], known));
    }
    if (!unknown[0].starts_with('-')) return;
    for (const CLI::Option* option : app_.get_subcommands()[0]->get_options()) {
      if (option->nonpositional()) known.push_back(option->get_name());
    }
    refuse({}, "unknown option {}. {}", quote(unknown[0]), suggest(unknown[0], known));
  }

  CLI::App app_{"episweep solves epidemic-economic models over millions of scenarios, on GPUs or CPUs.",
                "episweep"};
  Arguments arguments_;
  std::map<std::string, int (*)(const Arguments&)> commands_;
};

}  // namespace
}  // namespace episweep::cli

int main(int count, char** words) {
  using episweep::cli::print_message;
  // Past a file size limit, a write then fails like any other, with its cause. So does one to a closed pipe.
  static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));
  static_cast<void>(std::signal(SIGPIPE, SIG_IGN));
  try {
    return episweep::cli::CommandLine().run(count, words);
  } catch (const episweep::InputError& error) {
    print_message("error", error.what());
    return episweep::cli::exit_bad_input;
  } catch (const episweep::cli::OutputClosed&) {
    return 0;
  } catch (const std::bad_alloc&) {
    print_message("error", "out of memory");
  } catch (const std::exception& error) {
    print_message("error", error.what());
  }
  return episweep::cli::exit_failure;
}
