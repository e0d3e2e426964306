#include "run/varying_parameters.hpp"

#include "compile/completed_inputs.hpp"

namespace episweep {

VaryingParameters::VaryingParameters(const Setup& setup) : varies_(setup.declaration().column_count) {
  const std::vector<Parameter>& parameters = setup.declaration().parameters;
  const InputRanges& ranges = setup.ranges();
  const CompletedInputs inputs(setup);
  Batch batch;
  const auto complete = [&](bool upper_corner, int moved, double value) {
    batch.reset(inputs.problem(), 0, 1, Route::prepare_only);
    std::fill(batch.given().begin(), batch.given().end(), std::byte{});
    for (const Parameter& parameter : parameters) {
      if (!ranges.varies(parameter.column)) continue;
      const InputRanges::Use& use = ranges.at(parameter.column);
      batch.set(parameter.column, 0,
                parameter.column == moved ? value : (upper_corner ? use.highest : use.lowest));
    }
    prepare_on_cpu(batch);
    std::vector<double> values(varies_.size());
    for (const Parameter& parameter : parameters) values[parameter.column] = batch.value(parameter.column, 0);
    return values;
  };
  const auto compare = [&](const std::vector<double>& values) {
    for (std::size_t i = 0; i < values.size(); ++i)
      varies_[i] = varies_[i] || !is_same_number(values[i], values_[i]);
  };

  values_ = complete(false, -1, 0);
  for (const Parameter& parameter : parameters) {
    if (!ranges.varies(parameter.column)) continue;
    varies_[parameter.column] = true;
    const InputRanges::Use& use = ranges.at(parameter.column);
    std::vector<double> tried{use.lowest, use.highest};
    tried.insert(tried.end(), use.labels.begin(), use.labels.end());
    for (const double value : tried) {
      for (const bool upper_corner : {false, true}) compare(complete(upper_corner, parameter.column, value));
    }
  }
  for (const std::string& name : setup.workload().solved_for)
    varies_[setup.declaration().parameter(name).column] = true;
}

}  // namespace episweep
