#include <unistd.h>

#include <nlohmann/json.hpp>

#include "backend/make_workers.hpp"
#include "backend/processor.hpp"
#include "bench/timing.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cluster/launcher.hpp"
#include "support/embedded.hpp"
#include "support/error.hpp"
#include "support/text_table.hpp"
#include "sweep/sweep_file.hpp"

namespace episweep::cli {
namespace {

struct BenchRow {
  Timing timing;
  std::string precision;
  std::string stored;

  double kernel_only() const { return static_cast<double>(timing.scenarios) / timing.kernel_seconds; }
  double end_to_end() const { return static_cast<double>(timing.scenarios) / timing.seconds; }
  bool is_card() const { return timing.backend == "cuda"; }
  double busy_share() const { return timing.kernel_seconds / timing.seconds; }
};

class Bench {
 public:
  explicit Bench(const Arguments& arguments)
      : arguments_(arguments),
        folder_(arguments.folder.empty() ? std::filesystem::temp_directory_path() : Path(arguments.folder)) {}

  // False if it was stopped.
  bool measure() {
    bool tries_single = !sets("precision");
    for (const std::string& backend : backends()) {
      if (!add_row(solvers_, backend, {"precision=double"})) return false;
      try {
        if (tries_single && !add_row(solvers_, backend, {"precision=single"})) return false;
      } catch (const InputError& refusal) {
        print_message("note", fmt::format("single precision is left out: {}", refusal.what()));
        tries_single = false;
      }
    }
    if (!add_row(ceilings_, instant_backend, {})) return false;
    if (!arguments_.input.empty() || sets("output")) return true;
    return add_row(ceilings_, instant_backend,
                   {"output.outcomes=['peak_infected', 'deaths', 'consumption_trough']", "output.inputs=[]"});
  }

  std::string as_json() const {
    nlohmann::ordered_json json{{"episweep_version", version()},
                                {"processor", processor_name()},
                                {"sweep", title()},
                                {"folder", folder_.string()}};
    for (const BenchRow& row : solvers_) {
      auto& result =
          json["results"].emplace_back(nlohmann::ordered_json{{"backend", row.timing.backend},
                                                              {"hardware", row.timing.hardware},
                                                              {"precision", row.precision},
                                                              {"stored", row.stored},
                                                              {"scenarios", row.timing.scenarios},
                                                              {"kernel_only_per_second", row.kernel_only()},
                                                              {"end_to_end_per_second", row.end_to_end()}});
      if (row.is_card()) result["card_busy_share"] = row.busy_share();
    }
    for (const BenchRow& row : ceilings_) {
      json["host_ceilings"].push_back({{"hardware", row.timing.hardware},
                                       {"precision", row.precision},
                                       {"stored", row.stored},
                                       {"scenarios", row.timing.scenarios},
                                       {"bytes_down", row.timing.bytes_down},
                                       {"per_second", row.end_to_end()}});
    }
    return json.dump(2, ' ', false, nlohmann::json::error_handler_t::replace) + "\n";
  }

  std::string as_text() const {
    TextTable rates({"back end", "hardware", "precision", "scenarios", "kernel only", "end to end", ""}, 3);
    for (const BenchRow& row : solvers_) {
      rates.add({row.timing.backend, row.timing.hardware, row.precision, with_commas(row.timing.scenarios),
                 format_number(row.kernel_only()), format_number(row.end_to_end()),
                 row.is_card() ? fmt::format("card {:.0f}% busy", 100 * row.busy_share()) : ""});
    }
    TextTable ceilings({"stored", "hardware", "precision", "scenarios", "bytes down", "host ceiling"}, 3);
    for (const BenchRow& row : ceilings_)
      ceilings.add({row.stored, row.timing.hardware, row.precision, with_commas(row.timing.scenarios),
                    with_commas(row.timing.bytes_down), format_number(row.end_to_end())});
    return fmt::format(
        "Scenarios a second on {}\n{}\n{}End to end includes the design, and writing and syncing the cube in "
        "{}.\n\n{}"
        "The host ceiling is the rate end to end with a card that answers at once: no card can do better "
        "here.\nBytes down are what a card sends back for each scenario.\n",
        title(), processor_name(), rates.render(), folder_.string(), ceilings.render());
  }

 private:
  bool sets(std::string_view key) const {
    return std::any_of(arguments_.settings.begin(), arguments_.settings.end(),
                       [&](const std::string& setting) { return setting.starts_with(key); });
  }

  std::string title() const {
    const std::string sweep =
        arguments_.input.empty() ? "the standard box (sweeps/box.toml)" : arguments_.input;
    return arguments_.settings.empty() ? sweep : sweep + " with " + join(arguments_.settings);
  }

  // `auto` times all that it could choose from.
  Names backends() const {
    const Execution& execution = arguments_.execution;
    check_options(execution);
    if (execution.backend != "auto") return {execution.backend};
    if (!execution.devices.empty()) return {"cuda"};
    try {
      make_workers("cuda", execution);
      return {"cuda", "cpu"};
    } catch (const CudaUnavailable&) {
      return {"cpu"};
    }
  }

  bool add_row(std::vector<BenchRow>& rows, const std::string& backend, Names settings) {
    settings.insert(settings.end(), arguments_.settings.begin(), arguments_.settings.end());
    const bool standard = arguments_.input.empty();
    const auto make_sweep = [&](std::optional<std::uint64_t> count) {
      Names all = settings;
      if (count) all.insert(all.begin(), fmt::format("sample.count={}", *count));
      return standard
                 ? parse_sweep(std::string(find_embedded("sweeps/box.toml")->text), "the standard box", all)
                 : load_sweep(arguments_.input, all);
    };
    RunOptions options{arguments_.execution, folder_ / fmt::format("episweep-bench-{}.h5", getpid())};
    options.execution.on_progress = [](const Progress& /*progress*/) { return stop_signal() == 0; };
    const auto timing =
        time_sweep(make_sweep, backend, options, standard ? std::optional(arguments_.seconds) : std::nullopt);
    if (!timing) return false;
    const Sweep sweep = make_sweep(std::nullopt);
    const std::string outcomes =
        sweep.outcomes ? count_of(sweep.outcomes->size(), "outcome") : "all outcomes";
    const std::string inputs = sweep.inputs ? count_of(sweep.inputs->size(), "input") : "all inputs";
    rows.push_back({*timing, sweep.single_precision ? "single" : "double", outcomes + ", " + inputs});
    return stop_signal() == 0;
  }

  const Arguments& arguments_;
  Path folder_;
  std::vector<BenchRow> solvers_;
  std::vector<BenchRow> ceilings_;
};

}  // namespace

int bench_command(const Arguments& arguments) {
  if (find_launcher())
    refuse({}, "bench times one process, and ranks would only slow each other. Run it without a launcher");
  catch_stop_signals();
  Bench bench(arguments);
  if (!bench.measure()) return 128 + stop_signal();
  print_result(arguments.json ? bench.as_json() : bench.as_text());
  return 0;
}

}  // namespace episweep::cli
