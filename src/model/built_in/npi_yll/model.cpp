// npi-yll's rules for a whole sweep, and its given plans.
#include "spec/study.hpp"

#include <algorithm>
#include <cmath>

#include "built_in/built_in.hpp"
#include "built_in/npi_yll/npi_yll.hpp"
#include "support/error.hpp"

namespace episweep::models::npi_yll {
namespace {

Workload solve(const SolveRequest& request) {
  const InputRanges& ranges = request.ranges;
  const bool has_plan = ranges.gives(column::plan);
  const bool has_formula = request.study.formulas.policies.contains(policy_path::level);
  if (has_plan && has_formula)
    refuse(ranges.at(column::plan).where,
           "plan and the path of level under [exogenous] set the same thing. Give one of them");
  const bool is_scored = has_plan || has_formula;
  Workload load{has_plan && !ranges.gives(column::weeks) ? static_cast<int>(request.study.longest_series())
                                                         : request.longest_periods(),
                {stage_bit(is_scored ? stage::score : stage::optimise), 2, 1e5}};
  if (!is_scored) load.effort.microseconds += 1e-5 * std::pow(load.longest_periods + 3, 5);
  if (is_scored) request.note_unused({"min_weeks"}, "the plan is optimised", load.notes);
  if (request.single_precision)
    load.notes.emplace_back("npi-yll is solved in float64, which an exact optimum needs");
  return load;
}

std::vector<double> read_plan(const Declaration& declared, std::string_view text, InputFiles& /*files*/,
                              std::string_view where) {
  std::vector<double> levels;
  for (const char letter : text) {
    if (letter == ' ' || letter == ',') continue;
    if (letter < '1' || letter > '0' + level_count)
      refuse(where, R"(plan {} holds something other than levels 1 to 5. Write it like "5 4 4 3 1")",
             quote(text));
    levels.push_back(letter - '0');
  }
  const Range& weeks = declared.parameter("weeks").range;
  if (!weeks.holds(static_cast<double>(levels.size())))
    refuse(where, "the plan has {} weeks. It must have {}", levels.size(), weeks.describe());
  return levels;
}

}  // namespace

}  // namespace episweep::models::npi_yll

episweep::ModelSpec episweep::models::npi_yll_model() {
  return {.declaration = npi_yll::declare(),
          .solver = {npi_yll::solve},
          .inputs = {.read_series = npi_yll::read_plan}};
}
