// Makes a study's problems, each for some of its outputs. It first calibrates the regions that need it.
#pragma once

#include "compile/column_layout.hpp"
#include "compile/steps.hpp"
#include "spec/study.hpp"

namespace episweep {

class Setup {
 public:
  // The study must outlive it. A tolerance of 0 leaves it to the solver.
  Setup(const Study& study, InputRanges ranges, bool single_precision, double tolerance = 0);

  const Study& study() const { return *study_; }
  const Declaration& declaration() const { return study_->declaration(); }
  const InputRanges& ranges() const { return ranges_; }
  const Workload& workload() const { return workload_; }
  bool single_precision() const { return single_precision_; }
  int path_length() const { return workload_.longest_periods + (declaration().paths_include_end ? 1 : 0); }

  // Returns the same with other parameters given.
  Setup with(InputRanges ranges) const;
  // Returns the same with room for so many periods, and no lengthening. Its batches give each scenario's
  // periods, in the common column `periods`, and the parameter of the horizon keeps its value.
  Setup for_periods(int longest) const;
  // No scenario is then solved for longer than its horizon.
  void keep_horizon() { keeps_horizon_ = true, workload_.lengthening = {}; }
  // Whether the parameter has no one value, since it follows a horizon that may be lengthened.
  bool leaves_open(const Parameter& parameter) const {
    return parameter.follows_solved_horizon() && workload_.lengthening.takes_results() &&
           !ranges_.gives(parameter.column);
  }
  // Changes the default in every region.
  void replace_default(int column, double value);

  // Batches always return `status` and `reason`. To want the column `reused` is to give it.
  Problem problem(const std::vector<Wanted>& wanted) const;
  // Returns the same with no search, so that whatever one would choose stays at its start.
  Problem plain_problem(const std::vector<Wanted>& wanted) const { return make_problem(wanted, nullptr); }
  // Returns the searches across each cell's draws, with their problems. Those make no searches of their own.
  std::vector<Search> common_searches() const;

 private:
  void calibrate_regions(const Calibration& calibration);
  kernels::Column parameter_column(const Parameter& parameter, const std::set<int>& regions) const;
  std::vector<Assignment> varying_assignments() const;
  Afterwards work_for(const std::vector<Wanted>& wanted) const;
  // `trying` is the search whose trials it is for, if any. Those are solved to the usual tolerance.
  Problem make_problem(const std::vector<Wanted>& wanted, const Search* trying) const;
  // Returns null if no scenario is to be solved for longer.
  std::shared_ptr<Problem> make_longer_problem(std::vector<Wanted> wanted, const Search* trying) const;
  Search with_trials(Search search, std::span<const Search> later) const;
  Problem make_trial_problem(const std::vector<Wanted>& wanted, const Search& search) const;
  void add_planner(Search& search) const;
  Problem with_searches(Problem problem, std::span<const Search> searches) const;
  void describe_chosen(Problem& problem, std::vector<bool>& written) const;
  // Says what is in each column. Returns which of them the solver writes for itself.
  std::vector<bool> describe_columns(std::span<kernels::Column> columns) const;

  const Study* study_;
  InputRanges ranges_;
  bool single_precision_;
  double tolerance_;
  Workload workload_;
  bool keeps_horizon_ = false;
  bool is_longer_ = false;                     // than the sweep's own horizon
  std::vector<std::vector<double>> defaults_;  // [region][column]
};

}  // namespace episweep
