#include <unistd.h>

#include <nlohmann/json.hpp>

#include "backend/cpu_backend.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "run/run.hpp"
#include "run/trial.hpp"
#include "standard_box.hpp"
#include "support/error.hpp"
#include "support/text_table.hpp"
#include "sweep/sweep_file.hpp"

namespace episweep::cli {
namespace {

struct Rates {
  std::string backend;
  std::string hardware;
  std::string precision;
  std::uint64_t scenarios;
  double kernel_only;
  double end_to_end;
};

Sweep bench_sweep(const Arguments& arguments, const Names& first_settings) {
  Names settings = first_settings;
  settings.insert(settings.end(), arguments.settings.begin(), arguments.settings.end());
  return arguments.input.empty() ? parse_sweep(standard_box, "the standard box", settings)
                                 : load_sweep(arguments.input, settings);
}

// On a GPU one stream is timed, since kernels on two would overlap and be counted twice.
double kernel_rate(const Sweep& sweep, Execution execution, const std::string& backend) {
  if (backend == "cuda") execution.threads = 1;
  Engine engine(execution);
  const auto discard = [](const Batch& /*batch*/) {};
  engine.run(sweep, {std::min<std::uint64_t>(sweep.design.size(), 256), {}, discard, {}});
  const double warm_up = engine.kernel_seconds();
  engine.run(sweep, {sweep.design.size(), {}, discard, {}});
  return static_cast<double>(sweep.design.size()) / (engine.kernel_seconds() - warm_up);
}

Rates measure(const Arguments& arguments, const std::string& backend, const std::string& precision) {
  RunOptions options{
      .execution = arguments.execution,
      .output = std::filesystem::temp_directory_path() / fmt::format("episweep-bench-{}.h5", getpid())};
  options.execution.backend = backend;
  Engine engine(options.execution);
  Names settings{"precision=" + precision};
  if (arguments.input.empty()) {
    const Sweep trial = bench_sweep(arguments, settings);
    estimate_seconds(trial, engine, 1);  // loads the kernels and fills the caches
    settings.push_back(
        fmt::format("sample.count={:.0f}",
                    std::clamp(arguments.seconds / estimate_seconds(trial, engine, 1), 16.0, 2e7)));
  }
  const Sweep sweep = bench_sweep(arguments, settings);
  options.execution.on_progress = [](const Progress& /*progress*/) { return stop_signal() == 0; };
  RunReport report;
  try {
    report = run_sweep(sweep, engine, options);
  } catch (const ResumableError&) {
    std::filesystem::remove(options.output);
    throw;
  }
  std::filesystem::remove(options.output);
  if (report.stopped) return {};
  return {backend == "auto" ? engine.backend() : backend,
          engine.hardware(),
          sweep.single_precision ? "single" : "double",
          report.scenarios,
          kernel_rate(sweep, options.execution, engine.backend()),
          static_cast<double>(report.scenarios) / report.seconds};
}

std::string rates_as_json(const std::vector<Rates>& all, const std::string& sweep) {
  nlohmann::ordered_json json{
      {"episweep_version", version()}, {"processor", processor_name()}, {"sweep", sweep}};
  for (const Rates& rates : all) {
    json["results"].push_back({{"backend", rates.backend},
                               {"hardware", rates.hardware},
                               {"precision", rates.precision},
                               {"scenarios", rates.scenarios},
                               {"kernel_only_per_second", rates.kernel_only},
                               {"end_to_end_per_second", rates.end_to_end}});
  }
  return json.dump(2, ' ', false, nlohmann::json::error_handler_t::replace) + "\n";
}

std::string rates_as_text(const std::vector<Rates>& all, const std::string& sweep) {
  TextTable table({"back end", "hardware", "precision", "scenarios", "kernel only", "end to end"}, 3);
  for (const Rates& rates : all)
    table.add({rates.backend, rates.hardware, rates.precision, with_commas(rates.scenarios),
               format_number(rates.kernel_only), format_number(rates.end_to_end)});
  return fmt::format(
      "Scenarios a second on {}\n{}\n{}End to end includes the design and writing and syncing the cube.\n",
      sweep, processor_name(), table.render());
}

}  // namespace

int bench_command(const Arguments& arguments) {
  Names backends{arguments.execution.backend};
  if (backends[0] == "auto" && arguments.execution.devices.empty() &&
      Engine(arguments.execution).backend() == "cuda")
    backends = {"cuda", "cpu"};
  const bool precision_given =
      std::any_of(arguments.settings.begin(), arguments.settings.end(),
                  [](const std::string& setting) { return setting.starts_with("precision"); });
  catch_stop_signals();
  std::vector<Rates> all;
  for (const std::string& backend : backends) {
    for (const std::string& precision : precision_given ? Names{"double"} : Names{"double", "single"}) {
      all.push_back(measure(arguments, backend, precision));
      if (stop_signal() != 0) return 128 + stop_signal();
    }
  }
  std::string sweep = arguments.input.empty() ? "the standard box (sweeps/box.toml)" : arguments.input;
  if (!arguments.settings.empty()) sweep += " with " + join(arguments.settings);
  print_result(arguments.json ? rates_as_json(all, sweep) : rates_as_text(all, sweep));
  return 0;
}

}  // namespace episweep::cli
