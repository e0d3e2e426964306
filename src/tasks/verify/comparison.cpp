#include "verify/comparison.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <utility>

#include "support/error.hpp"

namespace episweep {
namespace {

namespace common_column = kernels::common_column;

// The worst difference in one scenario.
struct Gap {
  double size = 0;
  std::string name = {};
  bool may_be_rounding = false;  // rounding can change such a value by any amount
};

class ScenarioComparison {
 public:
  ScenarioComparison(const ComparisonRules& how, const Batch& found, const Batch& expected,
                     const Batch* witness, int scenario)
      : how_(how),
        declared_(how.model.declaration()),
        problem_(found.problem()),
        found_(found),
        expected_(expected),
        witness_(witness),
        scenario_(scenario) {}

  Gap find_worst() {
    const Status status = found_.statuses()[scenario_];
    const Status expected = expected_.statuses()[scenario_];
    // The host's fallback solver takes up a scenario that is pending, so that says nothing of the result.
    if (status == Status::pending || expected == Status::pending) return {};
    if (status != expected) {
      weigh_exactly(common_column::status, "status",
                    status == Status::not_converged || expected == Status::not_converged);
    } else if (const Output* objective = how_.model.objective()) {
      // Rounding can lead a search to another local optimum, where all but the objective differs.
      weigh(column(objective->index), 0, objective->name, true);
    } else {
      weigh_results();
    }
    return worst_;
  }

 private:
  // What is all but zero, such as a residual, has no digits to compare. So a gap is measured against the
  // value's size plus this.
  static constexpr double least_scale = 2e-3;

  using ValueIn = std::function<double(const Batch&)>;

  ValueIn column(int index) const {
    return [index, scenario = scenario_](const Batch& batch) { return batch.value(index, scenario); };
  }
  bool is_returned(int index) const { return problem_.column(index).area == kernels::Area::values; }

  // A gap that rounding cannot explain outranks any that it can.
  void note(const Gap& gap) {
    const auto rank = [&](const Gap& of) {
      return std::pair(of.size > how_.allowed && !of.may_be_rounding, of.size);
    };
    if (rank(gap) > rank(worst_)) worst_ = gap;
  }

  template <class Value>
  void weigh(const Value& value_in, double scale, const std::string& name, bool may_be_rounding = false) {
    const double expected = value_in(expected_);
    const auto gap_to = [&](double value) {
      if (is_same_number(value, expected)) return 0.0;
      const double gap = std::fabs(value - expected) / (std::fabs(expected) + scale);
      return std::isnan(gap) ? infinity : gap;
    };
    const double gap = gap_to(value_in(found_));
    if (gap > 0 && (witness_ == nullptr || gap_to(value_in(*witness_)) <= how_.allowed))
      note({gap, name, may_be_rounding});
  }

  void weigh_exactly(int index, const std::string& name, bool may_be_rounding) {
    const double expected = column(index)(expected_);
    if (column(index)(found_) != expected && (witness_ == nullptr || column(index)(*witness_) == expected))
      note({1, name, may_be_rounding});
  }

  void weigh_path(int path, double scale, const std::string& name) {
    for (int period = 0; period < problem_.shape.path_length; ++period)
      scale = std::fmax(scale, std::fabs(expected_.path_value(path, scenario_, period)));
    for (int period = 0; period < problem_.shape.path_length; ++period)
      weigh([&](const Batch& batch) { return batch.path_value(path, scenario_, period); }, scale, name);
  }

  // In a user's units, what is all but zero is judged by the variable's extremes.
  double scale_of(const Output& outcome) const {
    double scale = least_scale;
    for (const char* extreme : {"min_", "max_"}) {
      const Output* other =
          find_output(declared_.outcomes, extreme + outcome.name.substr(outcome.name.find('_') + 1));
      if (other != nullptr && is_returned(other->index))
        scale = std::fmax(scale, std::fabs(expected_.value(other->index, scenario_)));
    }
    return scale;
  }

  void weigh_results() {
    weigh_exactly(common_column::reason, "reason", false);
    if (is_returned(common_column::doubts)) weigh_exactly(common_column::doubts, "doubts", true);
    for (const Output& outcome : declared_.outcomes) {
      if (!is_returned(outcome.index)) continue;
      const bool is_date = outcome.unit == declared_.period;
      weigh(column(outcome.index), is_date ? 1 : scale_of(outcome), outcome.name, is_date);
    }
    for (const Derivative& derivative : how_.model.formulas.derivatives) {
      if (is_returned(derivative.column)) weigh(column(derivative.column), least_scale, derivative.name());
    }
    for (const SeriesLikelihood& series : how_.model.formulas.likelihoods) {
      if (is_returned(series.terms.result_column))
        weigh(column(series.terms.result_column), 1, "the likelihood");
    }
    for (const Output& path : declared_.paths) {
      if (problem_.path(path.index).area == kernels::Area::paths)
        weigh_path(path.index, least_scale, "path_" + path.name);
    }
  }

  const ComparisonRules& how_;
  const Declaration& declared_;
  const Problem& problem_;
  const Batch& found_;
  const Batch& expected_;
  const Batch* witness_;
  int scenario_;
  Gap worst_;
};

// Returns an empty text unless the batch as a whole is wrong, whatever its scenarios' values.
std::string find_fault_in_statuses(const Batch& found, const Batch& expected) {
  for (int status = 0; status < kernels::total_count; ++status) {
    if (std::cmp_not_equal(found.totals().cells[status],
                           std::ranges::count(found.statuses(), Status(status))))
      return "the count of scenarios by status is wrong (add_to_totals)";
  }
  if (expected.concluded() >= 8 && 4 * found.concluded() < expected.concluded())
    return fmt::format("only {} of {} test scenarios got a status", found.concluded(), expected.concluded());
  return {};
}

std::string name_of_column(const Study& model, const Problem& problem, int index) {
  const Declaration& declared = model.declaration();
  const bool is_path = index >= problem.shape.column_count;
  for (const Output& output : is_path ? declared.paths : declared.outcomes) {
    if (output.index == index - (is_path ? problem.shape.column_count : 0))
      return (is_path ? "path_" : "") + output.name;
  }
  return index < common_column::count ? "the status" : "a derivative";
}

}  // namespace

Check compare_solutions(const ComparisonRules& how, const Batch& found, const Batch& expected,
                        const Batch* witness) {
  Check check{.scenarios = found.count(), .allowed = how.allowed};
  int differing = 0;
  int plainly = 0;
  std::string example;
  for (int scenario = 0; scenario < found.count(); ++scenario) {
    const Gap gap = ScenarioComparison(how, found, expected, witness, scenario).find_worst();
    check.worst_gap = std::max(check.worst_gap, gap.size);
    if (gap.size <= how.allowed) continue;
    if (!gap.may_be_rounding || example.empty()) example = gap.name;
    ++differing;
    plainly += gap.may_be_rounding ? 0 : 1;
  }
  check.finding = find_fault_in_statuses(found, expected);
  const bool are_few =
      plainly <= (how.forgives_a_few ? found.count() / 16 : 0) && differing <= std::max(1, found.count() / 4);
  if (!check.finding.empty() || (differing > 0 && !are_few)) check.verdict = Check::Verdict::failed;
  if (check.finding.empty() && differing > 0)
    check.finding = fmt::format("{} of {} test scenarios differ (in {}, for one){}", differing, found.count(),
                                example, are_few ? ", and rounding can explain so few" : "");
  return check;
}

Check compare_with_reversed(const Study& model, const Batch& found, const Batch& reversed) {
  Check check{.scenarios = found.count()};
  const Problem& problem = found.problem();
  for (int index = 0; index < std::ssize(problem.columns); ++index) {
    const kernels::Column& column = problem.columns[index];
    if (column.area == kernels::Area::work) continue;
    const std::size_t width = found.bytes(column).size() / found.count();
    for (int scenario = 0; scenario < found.count(); ++scenario) {
      if (std::memcmp(found.bytes(column).data() + scenario * width,
                      reversed.bytes(column).data() + (found.count() - 1 - scenario) * width, width) == 0)
        continue;
      if (++check.worst_gap > 1) continue;
      check.verdict = Check::Verdict::failed;
      check.finding = "a scenario's results depend on where it is solved (in " +
                      name_of_column(model, problem, index) + ", for one)";
    }
  }
  return check;
}

}  // namespace episweep
