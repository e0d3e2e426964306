/// episweep's C++ interface: solve a batch in memory, or run a sweep file into a cube.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "episweep/error.hpp"
#include "episweep/status.hpp"

namespace episweep {

std::string version();

struct Progress {
  std::uint64_t done = 0;
  std::uint64_t total = 0;
  std::string activity = {};  ///< what is going on, while a search comes before the scenarios
  /// An estimate of how many scenarios' worth the searches have done, beyond `done`. It is revised as they
  /// go, so it may fall.
  double under_way = 0;
};

/// Where and how scenarios are solved.
struct Execution {
  /// auto (the faster for the job), cuda, cpu, all (both) or scalar; avx512, avx2 or baseline for one CPU
  /// variant.
  std::string backend = "auto";
  int threads = 0;           ///< 0: one for each core. With cuda, those that feed the cards
  std::vector<int> devices;  ///< CUDA devices; empty: all that are usable
  int batch_size = 0;        ///< 0: chosen for the back end. Results do not depend on it
  /// Called about ten times a second on the calling thread. Return false to stop.
  std::function<bool(const Progress&)> on_progress;
  /// Receives notes and warnings, a sentence at a time.
  std::function<void(const std::string&)> on_note;
};

/// One parameter: a single value for all scenarios, or a value for each.
struct Input {
  // NOLINTBEGIN(google-explicit-constructor): so that {"mortality", 0.003} reads as it would in a sweep file
  Input(double value) : numbers{value}, is_fixed(true) {}
  Input(int value) : Input(static_cast<double>(value)) {}
  Input(std::string text) : numbers{0}, labels{std::move(text)}, is_fixed(true) {}
  Input(const char* text) : Input(std::string(text)) {}
  Input(std::vector<double> values) : numbers(std::move(values)) {}
  Input(const std::vector<std::string>& texts);
  // NOLINTEND(google-explicit-constructor)
  Input(std::vector<std::string> distinct, std::vector<double> indices)
      : numbers(std::move(indices)), labels(std::move(distinct)) {}

  std::vector<double> numbers;  ///< indices into `labels`, if there are any
  std::vector<std::string> labels;
  bool is_fixed = false;
};

struct SolveOptions {
  Execution execution;
  bool single_precision = false;
  std::vector<std::string>
      paths;                      ///< time series to return, or "all"; by default those that the sweep stores
  std::filesystem::path regions;  ///< a CSV file of more regions
  /// For a varexo, or for sir-macro's containment: one path for all scenarios, or one for each. A path has a
  /// value for each period.
  std::map<std::string, std::vector<std::vector<double>>> exogenous = {};
  /// The results then have d_OUTCOME_d_PARAMETER for each of the first and each of the second.
  std::vector<std::string> derivatives_of = {};
  std::vector<std::string> derivatives_by = {};
  /// The error at which a scenario counts as solved; by default the model's own.
  std::optional<double> tolerance = {};
  /// Keys of a sweep file, as --set takes them, such as "dynare=5".
  std::vector<std::string> settings = {};
};

/// What a cube would hold under this name.
struct Quantity {
  std::string long_name;
  std::string units;
  std::string role;            ///< outcome, input, path or diagnostic
  std::vector<double> values;  ///< one for each scenario; a path has `periods` for each
  std::vector<std::string>
      flags;  ///< what the values mean, as for `status`; for `doubts`, what each bit does
};

struct Results {
  std::vector<Status> status;
  std::map<std::string, Quantity> quantities;  ///< outcomes are NaN unless solved
  std::vector<std::string> order;              ///< the quantities' names, as a cube lists them
  std::map<std::string, std::variant<std::int64_t, double, std::string>> attributes;  ///< as a cube's
  std::string period_name;                                                            ///< week, day or period
  int periods = 0;
  bool stopped = false;  ///< by on_progress; what was not solved is pending
  int first_period = 0;  ///< 1 for a .mod file

  const std::vector<double>& operator[](const std::string& name) const { return quantities.at(name).values; }
};

/// `model` is a model's name, or the path of a .mod file or of a sweep file. The inputs take the place of a
/// sweep's grid, sample and table, and all else in it holds.
/// A single value out of range throws InputError. In a list, it makes that scenario invalid.
Results solve(const std::string& model, const std::map<std::string, Input>& inputs,
              const SolveOptions& options = {});

class LoadedSweep;

/// Some of a loaded model's outcomes as a function of some of its parameters. Arrays have one row for each
/// point, one after another. A point that is not solved has NaN.
class Function {
 public:
  /// LoadedModel::function makes one.
  Function(std::shared_ptr<const LoadedSweep> sweep, std::vector<std::string> inputs,
           std::vector<std::string> outputs, std::map<std::string, Input> fixed);

  /// From [point][input] to [point][output].
  std::vector<double> operator()(const std::vector<double>& points, const Execution& execution = {}) const {
    return evaluate(points, false, execution);
  }
  /// From [point][input] to [point][output][input].
  std::vector<double> jacobian(const std::vector<double>& points, const Execution& execution = {}) const {
    return evaluate(points, true, execution);
  }

 private:
  std::vector<double> evaluate(const std::vector<double>& points, bool differentiates,
                               const Execution& execution) const;

  std::shared_ptr<const LoadedSweep> sweep_;
  std::vector<std::string> inputs_;
  std::vector<std::string> outputs_;
  std::map<std::string, Input> fixed_;
};

/// A model that has been read, and is compiled on first use. Copies share that work, and any number of
/// threads may use one at once.
class LoadedModel {
 public:
  /// `load` makes one.
  explicit LoadedModel(std::shared_ptr<const LoadedSweep> sweep) : sweep_(std::move(sweep)) {}

  std::vector<std::string> parameters() const;
  std::vector<std::string> outcomes() const;
  std::vector<std::string> paths() const;

  /// Does what episweep::solve does.
  Results solve(const std::map<std::string, Input>& inputs = {}, const SolveOptions& options = {}) const;
  /// `fixed` gives other parameters one value each.
  Function function(std::vector<std::string> inputs, std::vector<std::string> outputs,
                    std::map<std::string, Input> fixed = {}) const {
    return {sweep_, std::move(inputs), std::move(outputs), std::move(fixed)};
  }

 private:
  std::shared_ptr<const LoadedSweep> sweep_;
};

/// `model` is as for `solve`, and `settings` are as --set takes them.
LoadedModel load(const std::string& model, const std::vector<std::string>& settings = {});
/// The same for a sweep file's text. `name` stands for it in messages, and places the files that it mentions.
LoadedModel load_text(const std::string& text, const std::filesystem::path& name,
                      const std::vector<std::string>& settings = {});

struct RunOptions {
  Execution execution;
  std::filesystem::path output;       ///< empty: the sweep's name with .h5, in the current folder
  std::vector<std::string> settings;  ///< NAME=VALUE, as --set takes them
  bool resume = false;
  bool force = false;
  bool compress = false;
  std::uint64_t shard_index = 0;
  std::uint64_t shard_count = 0;  ///< 0: the whole sweep
  std::filesystem::path reuse;    ///< an earlier cube, whose scenarios with the same inputs are copied
  bool skip_checks = false;       ///< that a run of over a minute makes of its sweep before it starts
};

struct RunReport {
  std::filesystem::path cube;
  std::uint64_t scenarios = 0;   ///< in the cube
  std::uint64_t solved_now = 0;  ///< given a status by this run
  double seconds = 0;
  std::string backend;
  bool stopped = false;      ///< by on_progress; the cube resumes
  std::uint64_t reused = 0;  ///< those of `solved_now` that were copied from RunOptions::reuse
};

RunReport run_sweep(const std::filesystem::path& sweep_file, const RunOptions& options = {});
/// The same for a sweep file's text. `name` stands for it in messages, and places the files that it mentions.
RunReport run_sweep_text(const std::string& text, const std::filesystem::path& name,
                         const RunOptions& options = {});

}  // namespace episweep
