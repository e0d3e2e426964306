#include <cstdlib>

#include "backend/make_workers.hpp"
#include "cli/child_process.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/machine.hpp"
#include "cluster/launcher.hpp"
#include "fit/fit_file.hpp"
#include "support/error.hpp"
#include "verify/ready_set.hpp"
#include "verify/verify.hpp"

namespace episweep::cli {
namespace {

using Json = nlohmann::ordered_json;

Json check_as_json(const std::string& sweep, const Check& check) {
  constexpr std::array verdicts{"passed", "failed", "skipped", "doubted"};
  return {{"sweep", sweep},
          {"check", check.name},
          {"device", check.device},
          {"result", verdicts.at(static_cast<std::size_t>(check.verdict))},
          {"scenarios", check.scenarios},
          // JSON has no infinity, which is the gap between a number and none.
          {"worst_gap", std::min(check.worst_gap, std::numeric_limits<double>::max())},
          {"allowed", check.allowed},
          {"finding", check.finding}};
}

Json failure_as_json(const std::string& sweep, const std::string& finding) {
  return check_as_json(sweep, {.name = "runs", .verdict = Check::Verdict::failed, .finding = finding});
}

// What a child process does. It sends the machine, and then for each sweep its checks and that it is `done`.
class Verifier {
 public:
  Verifier(const Arguments& arguments, const SendMessage& send) : arguments_(arguments), send_(send) {}

  void verify(std::span<const SweepToVerify> sweeps) {
    try {
      std::optional<Fit> given;
      if (!arguments_.input.empty()) given = load_sweep_or_fit(sweeps[0].file, sweeps[0].settings);
      send_({{"machine", describe_machine()}});
      const Workers workers = open_backend();
      send_({{"backend", workers.name}});
      for (const SweepToVerify& sweep : sweeps) {
        if (!verify_one(sweep, given ? &given->sweep : nullptr, workers)) return;
      }
    } catch (const InputError& error) {
      send_({{"refusal", error.what()}});
    } catch (const std::exception& error) {
      send_({{"error", error.what()}});
    }
  }

 private:
  // `auto` takes the GPUs if there are any, since they are what most needs checking.
  Workers open_backend() const {
    const Execution& execution = arguments_.execution;
    try {
      return make_workers(execution.backend == "auto" ? "cuda" : execution.backend, execution);
    } catch (const CudaUnavailable& unavailable) {
      if (execution.backend != "auto" || !execution.devices.empty()) throw;
      if (unavailable.broken) send_({{"check", failure_as_json("the GPU", unavailable.reason)}});
      return make_workers("cpu", execution);
    }
  }

  // Returns false if the sweep failed to run, after which a GPU may be of no more use to this process.
  bool verify_one(const SweepToVerify& sweep, const Sweep* given, const Workers& workers) const {
    const auto on_check = [&](const Check& check) { send_({{"check", check_as_json(sweep.name, check)}}); };
    bool has_run = true;
    try {
      given != nullptr ? verify_sweep(*given, workers, Rigour::users_sweep, on_check)
                       : verify_sweep(load_sweep_or_fit(sweep.file, sweep.settings).sweep, workers,
                                      Rigour::ready_sweep, on_check);
    } catch (const std::exception& error) {
      if (given != nullptr && dynamic_cast<const InputError*>(&error) != nullptr) throw;
      send_({{"check", failure_as_json(sweep.name, error.what())}});
      has_run = false;
    }
    send_({{"done", true}});
    return has_run;
  }

  const Arguments& arguments_;
  const SendMessage& send_;
};

// As text it is printed a line at a time, and as JSON at the end.
class VerifyReport {
 public:
  VerifyReport(bool as_json, std::span<const SweepToVerify> sweeps) : as_json_(as_json) {
    for (const SweepToVerify& sweep : sweeps) name_width_ = std::max(name_width_, sweep.name.size());
  }

  void set_machine(const Json& machine) {
    if (!machine_.is_null()) return;
    machine_ = machine;
    print(machine_as_text(machine));
  }

  void set_backend(const std::string& backend) {
    if (!backend_.empty()) return;
    backend_ = backend;
    print(fmt::format("Back end: {}, against scalar\n\n", backend));
    print_row("sweep", "check", "scenarios", "worst gap", "allowed", "result");
    for (const Json& check : checks_) print_check(check);
  }

  void add(const Json& check) {
    if (std::find(checks_.begin(), checks_.end(), check) != checks_.end()) return;
    checks_.push_back(check);
    if (!backend_.empty()) print_check(check);
  }

  bool has_failed() const { return count("failed") > 0; }

  void finish(double seconds) const {
    print(fmt::format("\n{} passed, {}{} failed and {} skipped, in {}.\n", count_of(count("passed"), "check"),
                      count("doubted") > 0 ? fmt::format("{} raised a doubt, ", count("doubted")) : "",
                      count("failed"), count("skipped"), format_duration(seconds)));
    if (!as_json_) return;
    Json json = machine_;
    json.update(
        {{"backend", backend_}, {"passed", !has_failed()}, {"seconds", seconds}, {"checks", checks_}});
    print_result(json_text(json));
  }

 private:
  std::uint64_t count(const char* result) const {
    return std::count_if(checks_.begin(), checks_.end(),
                         [&](const Json& check) { return check.at("result") == result; });
  }

  void print(const std::string& text) const {
    if (!as_json_) print_result(text);
  }

  void print_row(const std::string& sweep, const std::string& check, const std::string& scenarios,
                 const std::string& gap, const std::string& allowed, const std::string& result) const {
    print(fmt::format("{:{}}  {:31}  {:>9}  {:>9}  {:>7}  {}\n", sweep, name_width_, check, scenarios, gap,
                      allowed, result));
  }

  void print_check(const Json& check) const {
    const std::string finding = check.at("finding");
    std::string result = check.at("result") == "failed" ? "FAILED" : check.at("result").get<std::string>();
    if (const std::string device = check.at("device"); !device.empty()) result += " on " + device;
    const bool has_figures = check.at("scenarios") > 0;
    const auto figure = [&](const char* key) {
      const double value = check.at(key);
      return has_figures
                 ? fmt::format("{:.2g}", value < std::numeric_limits<double>::max() ? value : infinity)
                 : "";
    };
    print_row(check.at("sweep"), check.at("check"), has_figures ? with_commas(check.at("scenarios")) : "",
              figure("worst_gap"), figure("allowed"), result + (finding.empty() ? "" : ": " + finding));
  }

  bool as_json_;
  std::size_t name_width_ = 7;
  Json machine_;
  std::string backend_;
  Json checks_ = Json::array();
};

std::unique_ptr<const Path, void (*)(const Path*)> make_temporary_folder() {
  std::string name = std::filesystem::temp_directory_path() / "episweep-verify-XXXXXX";
  if (mkdtemp(name.data()) == nullptr)
    fail("cannot make the folder {}: {}. Set TMPDIR to one that you can write to", name,
         describe_errno(errno));
  return {new Path(name), [](const Path* folder) {
            std::error_code ignored;
            std::filesystem::remove_all(*folder, ignored);
            delete folder;
          }};
}

// Takes a child process through as many of the sweeps as it gets through, and returns how many that is.
std::size_t verify_some(const Arguments& arguments, std::span<const SweepToVerify> sweeps,
                        VerifyReport& report) {
  // A ready sweep takes seconds, so a long silence means that a kernel is stuck.
  const double patience = arguments.input.empty() ? 300 : infinity;
  std::size_t done = 0;
  Json fault;
  const auto receive = [&](const Json& message) {
    if (message.contains("machine")) report.set_machine(message["machine"]);
    if (message.contains("backend")) report.set_backend(message["backend"]);
    if (message.contains("check")) report.add(message["check"]);
    if (message.contains("refusal") || message.contains("error")) fault = message;
    done += message.contains("done") ? 1 : 0;
  };
  const std::string ending = run_in_child(
      [&](const SendMessage& send) { Verifier(arguments, send).verify(sweeps); }, receive, patience);
  if (fault.contains("refusal")) throw InputError(fault["refusal"].get<std::string>());
  if (fault.contains("error")) throw std::runtime_error(fault["error"].get<std::string>());
  if (ending.empty() || stop_signal() != 0) return done;
  report.add(failure_as_json(sweeps[std::min(done, sweeps.size() - 1)].name, ending));
  return std::min(done + 1, sweeps.size());
}

}  // namespace

int verify_command(const Arguments& arguments) {
  if (find_launcher()) refuse({}, "verify checks one machine. Run it on each, without a launcher");
  check_options(arguments.execution);
  if (arguments.execution.backend == "scalar")
    refuse("--backend", "scalar is what the others are compared with. Use auto, cuda, cpu or all");
  if (arguments.input.empty() && !arguments.settings.empty())
    refuse("--set", "it changes a sweep file, and none is given. Name one, or remove --set");
  if (!arguments.input.empty()) refuse_usual_mistakes(arguments.input);
  const Stopwatch watch;
  catch_stop_signals();
  const auto folder = make_temporary_folder();
  const std::vector<SweepToVerify> sweeps =
      arguments.input.empty()
          ? write_ready_set(*folder)
          : std::vector<SweepToVerify>{{Path(arguments.input).stem(), arguments.input, arguments.settings}};
  VerifyReport report(arguments.json, sweeps);
  for (std::span left(sweeps); !left.empty();) {
    left = left.subspan(verify_some(arguments, left, report));
    if (stop_signal() != 0) return 128 + stop_signal();
  }
  report.finish(watch.seconds());
  return report.has_failed() ? 1 : 0;
}

}  // namespace episweep::cli
