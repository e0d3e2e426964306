// The host's side of every model that kernels/stages/ode_solver.hpp solves.
#pragma once

#include "spec/declare.hpp"
#include "spec/study.hpp"

namespace episweep::models {

// A model's macro MODEL_ABOUT initialises this.
struct OdeModel {
  std::string name;
  std::string title;
  std::string source;
  Names policy_parameters = {};  // these four are as in Declaration
  // The kernels number these after the other paths. A formula takes the place of the policy's parameters.
  std::vector<PolicyPath> policy_paths = {};
  std::vector<Region> regions = {};
  Names dated_parameters = {};
  std::map<std::string, std::string> needs = {};  // each parameter has no effect unless the other is given
  std::map<int, std::string> no_derivative = {};  // the reason, for each outcome but a date that has none
  double (*usual_step_budget)(double days) = nullptr;  // if the default follows the horizon
  double microseconds = 30;                            // for a scenario on one core, within a factor of a few
  double instructions_a_step = 1200;
};

// `fields` has the solvers and the lists of fields.
ModelSpec specify_ode_model(const OdeModel& model, Declaration fields);

// Adds the stage of derivatives, if the study has any, and its cost.
Effort with_derivatives(Effort effort, int stage, const SolveRequest& request);

}  // namespace episweep::models

// Defines models::folder_model() for the kernels in models/folder, whose macros begin with MODEL.
#define EPISWEEP_DEFINE_ODE_MODEL(folder, MODEL)                                              \
  EPISWEEP_LINK_SOLVERS(folder)                                                               \
  namespace episweep::models {                                                                \
  ModelSpec folder##_model() {                                                                \
    using namespace kernels::folder;                                                          \
    return specify_ode_model({MODEL##_ABOUT},                                                 \
                             {.solvers = solvers(),                                           \
                              .column_count = column::count,                                  \
                              .path_count = path::count,                                      \
                              .parameters = {MODEL##_PARAMETERS(EPISWEEP_DECLARE_PARAMETER)}, \
                              .outcomes = {MODEL##_OUTCOMES(EPISWEEP_DECLARE_OUTCOME)},       \
                              .paths = {MODEL##_PATHS(EPISWEEP_DECLARE_PATH)},                \
                              .reasons = {MODEL##_REASONS(EPISWEEP_DECLARE_REASON)},          \
                              .doubts = {MODEL##_DOUBTS(EPISWEEP_DECLARE_REASON)}});          \
  }                                                                                           \
  }
