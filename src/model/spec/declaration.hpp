// What a model declares about itself. Validation, `episweep models`, a cube's attributes, the Python API and
// the docs' tables all follow from it.
#pragma once

#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "batch/solvers.hpp"
#include "support/text.hpp"

namespace episweep {

using kernels::infinity;
using kernels::not_a_number;

inline bool is_same_number(double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); }

// The place of a column, or of a path, among a study's. Either serves as an index, but neither as the other.
template <class Tag>
class Id {
 public:
  explicit Id(int index) : index_(index) {}
  operator int() const { return index_; }  // NOLINT(google-explicit-constructor): kernels take plain indices

 private:
  int index_;
};
using ColumnId = Id<struct ColumnTag>;
using PathId = Id<struct PathTag>;

// Paths in this unit can be fitted to head counts.
inline constexpr const char* population_share = "share of initial population";

struct Range {
  double low = 0;
  double high = infinity;
  bool excludes_low = false;
  bool excludes_high = true;

  static constexpr Range between(double low, double high) { return {low, high, false, false}; }
  static constexpr Range strictly_between(double low, double high) { return {low, high, true, true}; }
  static constexpr Range from_below(double low, double high) { return {low, high, false, true}; }
  static constexpr Range any_number() { return {-infinity, infinity, true, true}; }
  static constexpr Range at_least(double low) { return {low, infinity, false, true}; }
  static constexpr Range above(double low, double most = infinity) {
    return {low, most, true, most == infinity};
  }
  static constexpr Range at_least_or_none(double low) { return {low, infinity, false, false}; }
  static constexpr Range above_or_none(double low) { return {low, infinity, true, false}; }

  bool holds(double value) const {
    return (excludes_low ? value > low : value >= low) && (excludes_high ? value < high : value <= high);
  }
  std::string describe() const;
};

// In a batch, a choice or text is its index among the model's labels for that parameter.
enum class Kind { number, whole, choice, text };

struct Parameter {
  int column = 0;
  std::string name;
  std::string unit;
  double fallback = not_a_number;  // NaN: the region gives it, or the model derives it
  Range range;                     // if it includes infinity, "none" means that
  std::string help;
  Kind kind = Kind::number;
  Names choices = {};
  std::string derived = {};  // a default that is no constant, in words
  bool completed = false;    // whether the solver may set it
  std::string policy = {};   // the one policy under which it has an effect, unless regions set it
  bool is_users = false;     // a name that only the sweep's expressions use

  // Whether it is each scenario's own last period, unless it is given.
  bool follows_solved_horizon() const { return derived == "solved_horizon"; }
  bool is_label() const { return kind == Kind::choice || kind == Kind::text; }
  bool accepts(double value) const;
  // Returns nothing if it accepts the value.
  std::optional<std::string> complaint(double value) const;
};

// An outcome (`index` is its column) or a path (`index` is the solver's number for it).
struct Output {
  static constexpr unsigned headline = 1;        // shown in summaries
  static constexpr unsigned percentage = 2;      // a plain fraction that figures show in percent
  static constexpr unsigned on_request = 4;      // stored only if [output] lists it
  static constexpr unsigned of_inputs = 8;       // an outcome that no policy changes
  static constexpr unsigned if_lengthened = 16;  // stored unasked only if a scenario may be solved for longer
  static constexpr unsigned running_total = 32;  // a path that adds up what happens in each period

  int index;
  std::string name;
  std::string unit;
  std::string help;
  unsigned traits = 0;

  bool is(unsigned trait) const { return (traits & trait) != 0; }
};

const Output* find_output(const std::vector<Output>& outputs, std::string_view name);

// Whether a cube or an expression has its own use for the name, so that no parameter or outcome can have it.
bool is_reserved(std::string_view name);

// Values for the parameters that a sweep does not give.
struct Region {
  std::string name;
  std::string full_name;
  std::vector<std::pair<int, double>> values;
  std::string date = {};  // of its initial values, if they have one
};

// Why a scenario is unsolved, or why its results are doubtful.
struct Reason {
  std::string name;
  std::string advice;
};

// A doubt as a model's file states it.
struct WrittenDoubt {
  std::string name;
  std::string condition;
  std::string advice;
  std::string where;
};

// A parameter that the solver can find so as to meet another.
struct Calibration {
  int found;
  int target;
};

// A path whose whole values, from 1, stand for these.
struct Levels {
  std::string path;
  Names names;
};

// An input that has a value in each period. [exogenous] may give it a formula, and [optimise] may choose it.
// Where the model has a choice named `policy`, a control sets that to "optimal".
struct PolicyPath {
  std::string name;
  // The path in which a built-in model's kernels find the values of such a formula, if they take one.
  std::optional<int> formula_path = {};
  // The text parameter, if any, whose series gives it as plain numbers.
  std::string series = {};
  // A built-in model can choose it only if these parameters get its bounds under [optimise]. The parameter
  // `name` then has its range.
  std::string lowest = {};
  std::string highest = {};
  // The label that a formula or a series gives the choice `policy`, unless the sweep gives it. It may be
  // empty.
  std::string policy = "path";
  int held_for = 1;  // how many periods the model keeps each value that it reads
};

// For a model that may solve a scenario for longer than its horizon: see compile/lasting_sums.cpp.
struct LastingSums {
  std::vector<int> vanishing_paths;  // those that return to 0 once the epidemic and its policy are over
  int flag_column;                   // gets 1 if some formula has a sum or a mean that ends at the horizon
};

struct Declaration {
  std::string name;
  std::string title;
  std::string source;
  std::string period;        // the name of the paths' dimension: week, day or period
  std::string periods_from;  // the parameter that sets how many
  std::string time_unit;     // if it is not that name
  int first_time = 0;
  bool paths_include_end = false;
  bool looks_ahead = false;  // whether a longer horizon changes the earlier periods
  bool knows_units = true;   // of its paths
  Solvers solvers;
  int column_count = 0;  // with those that only the solver uses
  int path_count = 0;
  std::vector<Parameter> parameters;
  std::vector<Output> outcomes;
  std::vector<Output> paths;
  std::vector<PolicyPath> policy_paths;
  Names stored_paths;                        // stored whether asked for or not
  std::vector<Reason> reasons;               // after the common ones
  std::vector<Reason> last_reasons = {};     // those that an older cube lacks, which come after all others
  std::vector<Reason> doubts;                // each continues the words "in 3 scenarios, "
  std::vector<WrittenDoubt> written_doubts;  // a sweep adds these to `doubts`
  std::string remark;                        // what a reader of its outcomes must know
  Names file_notes;                          // on what its file's reader has skipped or loaded
  Names policy_parameters;                   // those that set a policy, and not the world that it meets
  Names shares;                              // parameters that sum to one
  // Pairs of parameters that set the same thing. A cube may store both, and the first decides the results.
  std::vector<std::pair<std::string, std::string>> alternatives;
  std::vector<Region> regions;
  Names dated_parameters;  // those whose values a region's date is for
  // This calibration is made once, at the default parameters, for a region that has only the target.
  std::optional<Calibration> region_calibration;
  std::optional<Levels> levels;
  std::optional<LastingSums> lasting_sums;
  std::string iterations;  // what they count; empty if the model does not iterate
  std::string residual;
  std::vector<Output> diagnostics;  // besides those that every model has
  double double_tolerance = 0;
  double single_tolerance = 0;

  const Parameter* find_parameter(std::string_view wanted) const;
  const Parameter* parameter_in(int column) const;
  const Parameter& horizon() const { return parameter(periods_from); }
  // Returns null if it has none of that name.
  const PolicyPath* find_policy_path(std::string_view wanted) const;
  // These return where the derivative of a column or a path in one direction is kept: see ProblemShape.
  ColumnId tangent(int column, int direction) const {
    return ColumnId(column + (direction + 1) * column_count);
  }
  PathId tangent_path(int path, int direction) const { return PathId(path + (direction + 1) * path_count); }
  kernels::Storage doubt_storage() const {
    return doubts.size() > kernels::most_doubts ? kernels::Storage::int32 : kernels::Storage::int8;
  }
  // Returns one line in place of its file's notes, or nothing if there are none. `how` says how to see them.
  std::optional<std::string> count_file_notes(std::string_view how) const;
  // Returns null if it has no regions. A number of the user's own may have that name.
  const Parameter* region() const;
  const std::string& unit_of_time() const { return time_unit.empty() ? period : time_unit; }
  // These throw InputError, prefixed with `where`.
  const Parameter& parameter(std::string_view wanted, std::string_view where = {}) const;
  const Output& outcome(std::string_view wanted, std::string_view where) const;
  const Output& path(std::string_view wanted, std::string_view where) const;
  Names parameter_names() const;
  std::vector<Reason> all_reasons() const;
  Names reason_names() const;
};

}  // namespace episweep
