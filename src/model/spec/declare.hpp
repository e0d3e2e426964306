// The words in which kernels/MODEL/fields.hpp describes a model, and the macros that turn its lists into a
// declaration. They expect the model's namespaces `column`, `path` and `reason` to be in scope.
#pragma once

#include "batch/problem.hpp"
#include "spec/declaration.hpp"
#include "stages/ode.hpp"
#include "support/limits.hpp"

#define EPISWEEP_DECLARE_PARAMETER(name, ...) named(#name, column::name, __VA_ARGS__),
#define EPISWEEP_DECLARE_OUTCOME(name, ...) Output{column::name, #name, __VA_ARGS__},
#define EPISWEEP_DECLARE_PATH(name, ...) Output{path::name, #name, __VA_ARGS__},
#define EPISWEEP_DECLARE_REASON(name, advice) Reason{#name, advice},

namespace episweep::models {

inline constexpr double no_default = not_a_number;
inline constexpr Range fraction = Range::between(0, 1);
inline constexpr Range amount = Range::at_least(0);
inline constexpr Range daily_rate = Range::between(0, 100);
inline constexpr unsigned headline = Output::headline;
inline constexpr unsigned percentage = Output::percentage;
inline constexpr unsigned running_total = Output::running_total;
inline constexpr unsigned of_inputs = Output::of_inputs;
inline constexpr unsigned if_lengthened = Output::if_lengthened;

inline Parameter named(std::string name, int column, Parameter parameter) {
  parameter.name = std::move(name);
  parameter.column = column;
  return parameter;
}

inline Parameter number(std::string unit, double fallback, const Range& range, std::string help) {
  return {.unit = std::move(unit), .fallback = fallback, .range = range, .help = std::move(help)};
}

inline Parameter whole_number(std::string unit, double fallback, const Range& range, std::string help) {
  Parameter parameter = number(std::move(unit), fallback, range, std::move(help));
  parameter.kind = Kind::whole;
  return parameter;
}

inline Parameter choice(Names choices, std::string help, double fallback = 0) {
  return {.fallback = fallback, .help = std::move(help), .kind = Kind::choice, .choices = std::move(choices)};
}

// Text that stands for a sequence of numbers.
inline Parameter sequence(std::string help) { return {.help = std::move(help), .kind = Kind::text}; }

inline Parameter derived(Parameter parameter, std::string default_in_words) {
  parameter.derived = std::move(default_in_words);
  return parameter;
}

inline Parameter completed(Parameter parameter) {
  parameter.completed = true;
  return parameter;
}

inline Parameter under_policy(std::string policy, Parameter parameter) {
  parameter.policy = std::move(policy);
  return parameter;
}

// What all ODE models share.

inline Parameter days_simulated(double fallback) {
  return whole_number("day", fallback, Range::between(1, limits::periods), "days simulated");
}

inline Parameter steps_allowed(double fallback) {
  return whole_number("1", fallback, Range::between(1, 1e6),
                      "steps allowed before a scenario counts as not converged");
}

// Adds what follows from the most steps that a scenario may take.
inline Effort for_integration(Effort effort, double step_budget, double instructions_a_step) {
  effort.longest_piece = instructions_a_step * std::min<double>(step_budget, kernels::most_steps_on_gpu);
  effort.step_budget = step_budget;
  return effort;
}

inline Declaration integrated_in_days(Declaration declared) {
  declared.period = "day";
  declared.periods_from = "days";
  declared.paths_include_end = true;
  declared.iterations = "steps of the integrator";
  declared.residual = "largest estimated error of a step, relative";
  declared.double_tolerance = kernels::ode_double_tolerance;
  declared.single_tolerance = kernels::ode_single_tolerance;
  return declared;
}

}  // namespace episweep::models
