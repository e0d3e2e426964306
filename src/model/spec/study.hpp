// A model and a sweep, compiled. Only `compile` changes a Study, and all other code holds it as const.
#pragma once

#include "spec/input_tables.hpp"
#include "spec/search_plan.hpp"
#include "support/attributes.hpp"

namespace episweep {

class Study : public InputTables {
 public:
  // Its declaration starts as a copy of the tables'.
  explicit Study(InputTables tables);

  Workload plan(const InputRanges& given, bool single_precision) const {
    return spec().solver.solve({*this, given, single_precision});
  }
  // Says whether the solver will set a parameter that is not given, so that its default does not stand.
  bool completes(const Parameter& parameter, const InputRanges& given) const;
  // Returns the parameter's value in a sweep that gives nothing but the region, or NaN if it has none.
  double usual_value(const Parameter& parameter, int region) const {
    return usual_values.at(region).at(parameter.column);
  }
  // Returns the outcome for which a planner chooses the controls, or null.
  const Output* objective() const { return find_output(declaration().outcomes, chosen_for); }
  // Differs between any two studies that could give different results for the same parameters.
  std::string digest() const { return attributes.text("model_digest"); }
  void describe_in(Attributes& cube) const;

  // These hand out a column that is neither a parameter nor an outcome, and a path that is not stored.
  ColumnId add_column(double usual = not_a_number);
  PathId add_path() { return PathId(extended_->path_count++); }
  // A generated solver has `numbers` of its own, in the place of a text parameter's series.
  void use_solver(std::shared_ptr<const GeneratedSolver> solver, std::vector<double> numbers);

  InputRanges ranges;  // of what the sweep gives, and of all that follows from it
  Formulas formulas;
  SearchPlan searches;
  std::vector<std::vector<double>> usual_values;
  std::string chosen_for;
  Attributes attributes;  // what a cube says of the model
  Names notes;

 private:
  std::shared_ptr<Declaration> extended_;
};

}  // namespace episweep
