// The contract that every model meets, whether it is built in or read from a .mod file. A model is an
// immutable value, and knows nothing of any sweep until `compile` makes a Study of the two.
#pragma once

#include <functional>
#include <map>
#include <memory>

#include "batch/problem.hpp"
#include "csv/input_files.hpp"
#include "spec/assignment.hpp"

namespace episweep {

namespace codegen {
struct ModelFile;
}
class InputTables;
class Study;

// Asks a solver about some of a study's scenarios: those whose parameters lie within `ranges`.
struct SolveRequest {
  int longest_periods() const;
  // Returns the highest value that the parameter has in any scenario.
  double highest(std::string_view parameter) const;
  // Refuses a sweep that gives both of two parameters that set the same thing.
  void refuse_both(std::string_view first, std::string_view second) const;
  // Adds a note for each of `names` that is given but, for the reason in `unless`, has no effect.
  void note_unused(const Names& names, std::string_view unless, Names& notes) const;

  const Study& study;
  const InputRanges& ranges;
  bool single_precision = false;
};

// How a solver will solve the scenarios of a request.
struct Workload {
  int longest_periods = 0;
  Effort effort;
  std::vector<int> work_paths;  // the paths that one stage leaves for another
  Names solved_for;             // the parameters that the solver finds
  Names notes;
  Lengthening lengthening = {};
};

constexpr unsigned stage_bit(int stage, bool is_needed = true) { return is_needed ? 1U << stage : 0; }

// The derivatives that a solver does not give. Each has its reason, in words that follow a colon.
struct MissingTangents {
  std::map<int, std::string> columns;  // of an outcome, or by a parameter
  std::string paths = {};              // of any path
};

// A built-in model's equations in Dynare's language, from which the search for its controls is generated.
// Each parameter is the model's parameter or outcome of that name, and each varexo is one of its policy
// paths.
struct ControlledEquations {
  // Returns a variable of the text, with a shift of 0 or -1.
  using Variable = std::function<Expr(const std::string& name, int shift)>;

  const char* text;
  // These write one of the model's paths, or an outcome that has no formula of those, with the variables. The
  // second returns nothing if it cannot.
  std::function<Expr(const Study&, const Variable&, int path)> write_path;
  std::function<Expr(const Study&, const Variable&, int column)> write_outcome;
  int first_period_column;  // the parameter before whose period no control is chosen
};

// The host's side of a solver. Its kernels are in Declaration::solvers.
struct SolverSpec {
  // Chooses the stages to run, and refuses parameters that make no sense together.
  std::function<Workload(const SolveRequest&)> solve;
  // Is present if those stages also fill the tangents of outcomes and paths when the study has directions.
  std::function<MissingTangents(const SolveRequest&)> tangent = {};
  // Is present if [optimise] can choose its policy paths. Its stages must then read those from the search.
  std::optional<ControlledEquations> controlled = {};
  // The outcome, if any, that the solver can maximise over its controls by itself, which is faster.
  std::optional<int> maximises = {};
};

// For a model whose inputs are more than parameters with fixed defaults. Any of these may be absent.
struct InputRules {
  // Says whether the solver will set a parameter that the sweep does not give, so that its default does not
  // stand. Otherwise Parameter::completed says so.
  bool (*completes)(const Parameter&, const SolveRequest&) = nullptr;
  // Fills in those of a region's defaults, by column, that the solver works out from the others.
  void (*derive_defaults)(std::vector<double>& defaults) = nullptr;
  // A regions file has these columns beside `region`, and the function makes the regions' values of them.
  // Otherwise its columns are parameters.
  Names region_columns = {};
  void (*read_regions)(const CsvFile&, std::vector<Region>&) = nullptr;
  // Returns the numbers that a value of the model's text parameter stands for.
  std::vector<double> (*read_series)(const Declaration&, std::string_view text, InputFiles&,
                                     std::string_view where) = nullptr;
};

struct ModelSpec {
  Declaration declaration;  // its fields and its policy paths
  SolverSpec solver;
  // Writes one of its outcomes as a formula of its paths and parameters, or returns nothing if there is none.
  // An outcome that has a formula can be an objective.
  std::function<Expr(const Formulas&, int column)> outcome_formula = {};
  InputRules inputs = {};
  // A .mod file has equations in place of kernels. Its solvers are generated from them.
  std::shared_ptr<const codegen::ModelFile> equations = {};
};

}  // namespace episweep
