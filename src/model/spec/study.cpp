#include "spec/study.hpp"

#include <algorithm>
#include <utility>

#include "support/error.hpp"

namespace episweep {

Study::Study(InputTables tables)
    : InputTables(std::move(tables)),
      usual_values(defaults_),
      extended_(std::make_shared<Declaration>(*declared_)) {
  declared_ = extended_;
  if (const auto derive = spec().inputs.derive_defaults) std::ranges::for_each(usual_values, derive);
}

bool Study::completes(const Parameter& parameter, const InputRanges& given) const {
  const auto rule = spec().inputs.completes;
  return rule == nullptr ? parameter.completed : rule(parameter, {*this, given});
}

void Study::describe_in(Attributes& cube) const {
  for (const auto& [name, value] : attributes.items) cube.set(name, value);
}

ColumnId Study::add_column(double usual) {
  for (std::vector<double>& region : defaults_) region.push_back(usual);
  return ColumnId(extended_->column_count++);
}

void Study::use_solver(std::shared_ptr<const GeneratedSolver> solver, std::vector<double> numbers) {
  extended_->solvers = {.generated = std::move(solver)};
  series_ = std::move(numbers);
}

int SolveRequest::longest_periods() const {
  const Parameter& horizon = study.declaration().horizon();
  double longest = 0;
  for (const int region : study.regions_used(ranges))
    longest = std::max(longest, study.defaults()[region][horizon.column]);
  if (ranges.gives(horizon.column)) longest = ranges.at(horizon.column).highest;
  return static_cast<int>(std::clamp(longest, horizon.range.low, horizon.range.high));
}

double SolveRequest::highest(std::string_view parameter) const {
  return study.values_of(ranges, study.declaration().parameter(parameter).column).high;
}

void SolveRequest::refuse_both(std::string_view first, std::string_view second) const {
  const int one = study.declaration().parameter(first).column;
  const int other = study.declaration().parameter(second).column;
  if (ranges.gives(one) && ranges.gives(other))
    refuse(ranges.at(other).where, "{} and {} (at {}) set the same thing. Give one of them", second, first,
           ranges.at(one).where);
}

void SolveRequest::note_unused(const Names& names, std::string_view unless, Names& notes) const {
  for (const std::string& name : names) {
    const int column = study.declaration().parameter(name).column;
    if (ranges.gives(column))
      notes.push_back(fmt::format("{}: {} has no effect unless {}", ranges.at(column).where, name, unless));
  }
}

}  // namespace episweep
