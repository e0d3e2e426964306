#include <unistd.h>

#include <cmath>

#include "backend/make_workers.hpp"
#include "cli/bench_report.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cluster/launcher.hpp"
#include "support/embedded.hpp"
#include "support/error.hpp"
#include "sweep/sweep_file.hpp"

namespace episweep::cli {
namespace {

class Bench {
 public:
  explicit Bench(const Arguments& arguments)
      : arguments_(arguments),
        report_{title(),
                arguments.folder.empty() ? std::filesystem::temp_directory_path() : Path(arguments.folder)} {}

  const BenchReport& report() const { return report_; }

  // Returns false if it was stopped.
  bool measure() {
    if (arguments_.seconds && std::isnan(*arguments_.seconds)) refuse("--seconds", "nan is not a number");
    const Sweep sweep = make_sweep({}, std::nullopt);
    if (arguments_.seconds && sweep.design.factors().empty())
      refuse("--seconds", "it sets the size of a sample, and this sweep has none. Remove --seconds");
    const Names backends = list_backends();
    bool tries_single = !sets("precision");
    for (const std::string& backend : backends) {
      if (!add_rows(report_.solvers, backend, {"precision=double"})) return false;
      try {
        if (tries_single && !add_rows(report_.solvers, backend, {"precision=single"})) return false;
      } catch (const InputError& refusal) {
        print_message(
            "note", fmt::format(R"(with precision = "single" the sweep is refused, so that is left out: {})",
                                refusal.what()));
        tries_single = false;
      }
    }
    if (!arguments_.ceiling && !contains(backends, "cuda") && !contains(backends, "all")) return true;
    if (!add_rows(report_.ceilings, instant_backend, {})) return false;
    if (!is_standard() || sets("output")) return true;
    return add_rows(
        report_.ceilings, instant_backend,
        {"output.outcomes=['peak_infected', 'deaths', 'consumption_trough']", "output.inputs=[]"});
  }

 private:
  bool is_standard() const { return arguments_.input.empty(); }

  bool sets(std::string_view key) const {
    return std::any_of(arguments_.settings.begin(), arguments_.settings.end(),
                       [&](const std::string& setting) { return setting.starts_with(key); });
  }

  std::string title() const {
    const std::string sweep = is_standard() ? "the standard box (sweeps/box.toml)" : arguments_.input;
    return arguments_.settings.empty() ? sweep : sweep + " with " + join(arguments_.settings);
  }

  // Returns the time that each repeat should take, or nothing if the sweep is timed whole.
  std::optional<double> seconds() const {
    return arguments_.seconds || !is_standard() || sets("sample.count") ? arguments_.seconds : 1;
  }

  // `auto` times all that it could choose from.
  Names list_backends() const {
    const Execution& execution = arguments_.execution;
    check_options(execution);
    if (execution.backend != "auto") return {execution.backend};
    try {
      make_workers("cuda", execution);
      return {"cuda", "cpu"};
    } catch (const CudaUnavailable& unavailable) {
      if (!execution.devices.empty()) throw;
      if (unavailable.broken) print_message("note", "the GPU is left out: " + unavailable.reason);
      return {"cpu"};
    }
  }

  Sweep make_sweep(Names settings, std::optional<std::uint64_t> count) const {
    settings.insert(settings.end(), arguments_.settings.begin(), arguments_.settings.end());
    if (count) settings.push_back(fmt::format("sample.count={}", *count));
    return is_standard() ? parse_sweep(std::string(find_embedded("sweeps/box.toml")->text),
                                       "the standard box", settings)
                         : load_sweep(arguments_.input, settings);
  }

  // Adds a row for each count of threads.
  bool add_rows(std::vector<Timing>& rows, const std::string& backend, const Names& settings) {
    RunOptions options{arguments_.execution, report_.folder / fmt::format("episweep-bench-{}.h5", getpid())};
    options.execution.on_progress = [](const Progress& /*progress*/) { return stop_signal() == 0; };
    if (backend == "cpu") options.execution.devices.clear();
    for (const int threads : arguments_.thread_counts.empty() ? std::vector{0} : arguments_.thread_counts) {
      options.execution.threads = threads;
      const std::optional<Timing> timing =
          time_sweep({[&](std::optional<std::uint64_t> count) { return make_sweep(settings, count); },
                      backend, options, arguments_.repeats, seconds()});
      if (!timing || stop_signal() != 0) return false;
      rows.push_back(*timing);
    }
    return true;
  }

  const Arguments& arguments_;
  BenchReport report_;
};

}  // namespace

int bench_command(const Arguments& arguments) {
  if (find_launcher())
    refuse({}, "bench times one process, and ranks would only slow each other. Run it without a launcher");
  if (!arguments.input.empty()) refuse_usual_mistakes(arguments.input);
  catch_stop_signals();
  Bench bench(arguments);
  if (!bench.measure()) return 128 + stop_signal();
  const BenchReport& report = bench.report();
  print_with_warnings(arguments.json ? report.as_json() : report.as_text(), report.warnings());
  return 0;
}

}  // namespace episweep::cli
