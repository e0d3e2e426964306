#include "compile/steps.hpp"

#include "common/stages.hpp"
#include "spec/step_writer.hpp"

namespace episweep {
namespace {

void add_likelihood(Problem& problem, const SeriesLikelihood& likelihood) {
  Step& step = problem.steps.emplace_back(Step{StepKind::likelihood, kernels::common::stage::likelihood});
  step.series = likelihood.terms;
  step.series.first = static_cast<int>(problem.series.size());
  step.series.count = static_cast<int>(likelihood.observations.size());
  for (const auto& [from, to, value, length] : likelihood.observations)
    problem.series.insert(problem.series.end(), {from, to, value, length});
}

}  // namespace

void plan_steps(Problem& problem, std::span<const Assignment> assignments,
                const std::map<int, Expr>& policies, const Afterwards& afterwards) {
  StepWriter writer(problem);
  writer.add_assignments(assignments);
  writer.add_policies(policies);
  problem.steps.push_back({StepKind::prepare});
  const Effort& effort = problem.effort;
  for (int stage = 0; effort.stages >> stage != 0; ++stage) {
    if ((effort.stages >> stage & 1U) != 0)
      problem.steps.push_back(
          {(effort.retries >> stage & 1U) != 0 ? StepKind::retry : StepKind::solve, stage});
  }
  if (problem.has_fallback()) problem.steps.push_back({StepKind::fall_back});
  writer.add_outcomes(afterwards.outcomes, afterwards.paths);
  for (const SeriesLikelihood* likelihood : afterwards.likelihoods) add_likelihood(problem, *likelihood);
  if (problem.longer) problem.steps.push_back({StepKind::lengthen});
  problem.steps.push_back({StepKind::finish});
  problem.steps.push_back({StepKind::reduce});
}

}  // namespace episweep
