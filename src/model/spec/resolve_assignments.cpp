#include "spec/resolve_assignments.hpp"

#include "expression/domain.hpp"
#include "spec/step_writer.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

class AssignmentOrder {
 public:
  AssignmentOrder(const Declaration& declared, const std::vector<Assignment>& assignments)
      : declared_(declared) {
    for (const Assignment& assignment : assignments) {
      for (const int column : assignment.writes) writers_[column] = &assignment;
    }
    for (const Assignment& assignment : assignments) visit(assignment);
  }

  std::vector<Assignment> ordered;

 private:
  void visit(const Assignment& assignment) {
    if (done_.contains(&assignment)) return;
    if (const auto again = std::find(open_.begin(), open_.end(), &assignment); again != open_.end())
      refuse_cycle({again, open_.end()});
    open_.push_back(&assignment);
    for (const int column : assignment.reads) {
      if (writers_.contains(column)) visit(*writers_.at(column));
    }
    open_.pop_back();
    done_.insert(&assignment);
    ordered.push_back(assignment);
  }

  [[noreturn]] void refuse_cycle(std::span<const Assignment* const> cycle) const {
    Names names;
    const Assignment* blamed = cycle[0];
    for (const Assignment* assignment : cycle) {
      if (const Parameter* parameter = declared_.parameter_in(assignment->writes[0]))
        names.push_back(parameter->name);
      if (blamed->origin != InputRanges::Origin::derived) blamed = assignment;
    }
    refuse(blamed->where, "{} follows from itself: {} needs {}. Give one of them a value that does not",
           names.at(0), join(names, " needs "), names.at(0));
  }

  const Declaration& declared_;
  std::map<int, const Assignment*> writers_;
  std::vector<const Assignment*> open_;
  std::set<const Assignment*> done_;
};

void require_value(const Model& model, const InputRanges& ranges, const Assignment& assignment, int column) {
  const Parameter* parameter = model.declaration().parameter_in(column);
  if (parameter == nullptr || ranges.gives(column)) return;
  if (model.completes(*parameter, ranges))
    refuse(assignment.where,
           "this uses {0}, which the solver works out only later. Give {0} a value, or write what it follows "
           "from in its place",
           parameter->name);
  if (std::isnan(values_of(model, ranges, column).low))
    refuse(assignment.where, "this uses {}, which has no value. Give it one, under [parameters] for instance",
           parameter->name);
}

// What to add to a complaint, if an operation is to blame.
std::string blame_operation(const Assignment& assignment, const std::function<double(int)>& value_in) {
  const auto value_of = [&](Symbol symbol) {
    return value_in(symbol.kind == symbol_kind::unknown ? assignment.steady->guesses[symbol.index]
                                                        : symbol.index);
  };
  const Exprs formulas = assignment.steady ? assignment.steady->residuals : Exprs{assignment.formula};
  for (std::size_t index = 0; index < formulas.size(); ++index) {
    const std::string operation = find_domain_exit(formulas[index], value_of);
    if (operation.empty()) continue;
    return assignment.steady ? fmt::format(". At the guess, equation {} needs {}", index + 1, operation)
                             : ". It needs " + operation;
  }
  return "";
}

void resolve_fixed(const Model& model, const Assignment& assignment, InputRanges& ranges) {
  const auto value_in = [&](int column) { return values_of(model, ranges, column).low; };
  const std::vector<double> found = evaluate(assignment, value_in);
  for (std::size_t i = 0; i < found.size(); ++i) {
    const Parameter* parameter = model.declaration().parameter_in(assignment.writes[i]);
    if (parameter != nullptr && !parameter->accepts(found[i]))
      refuse(assignment.where, "{}{}", *parameter->complaint(found[i]),
             blame_operation(assignment, value_in));
    if (assignment.check && !assignment.check->range.holds(found[i]))
      refuse(assignment.where, "{}{}", assignment.check->complaint, blame_operation(assignment, value_in));
    ranges.add_result(assignment.writes[i], assignment.where, assignment.origin, false, {found[i], found[i]});
  }
}

}  // namespace

Interval values_of(const Model& model, const InputRanges& ranges, int column) {
  if (ranges.gives(column)) return {ranges.at(column).lowest, ranges.at(column).highest};
  Interval values{infinity, -infinity};
  for (const int region : model.regions_used(ranges)) {
    const double value = model.defaults()[region][column];
    if (std::isnan(value)) return {value, value};
    values = {std::min(values.low, value), std::max(values.high, value)};
  }
  return values;
}

void resolve_assignment(const Model& model, const Assignment& assignment, InputRanges& ranges) {
  bool varies = false;
  for (const int column : assignment.reads) {
    require_value(model, ranges, assignment, column);
    const Interval values = values_of(model, ranges, column);
    varies = varies || ranges.varies(column) || values.low < values.high;
  }
  if (!varies) return resolve_fixed(model, assignment, ranges);
  Interval bounds{-infinity, infinity};
  if (assignment.formula.graph != nullptr)
    bounds =
        bounds_of(assignment.formula, [&](Symbol symbol) { return values_of(model, ranges, symbol.index); });
  if (const Parameter* parameter = model.declaration().parameter_in(assignment.writes[0])) {
    const Range& range = parameter->range;
    bounds = {std::clamp(bounds.low, range.low, range.high), std::clamp(bounds.high, range.low, range.high)};
  }
  const bool is_fixed = assignment.may_be_fixed && bounds.low == bounds.high;
  for (const int column : assignment.writes)
    ranges.add_result(column, assignment.where, assignment.origin, !is_fixed, {bounds.low, bounds.high});
}

void resolve_assignments(const Model& model, std::vector<Assignment>& assignments, InputRanges& ranges) {
  InputRanges with_derived = ranges;
  for (const Assignment& assignment : assignments) {
    if (assignment.origin == InputRanges::Origin::derived)
      with_derived.add(*model.declaration().parameter_in(assignment.writes[0]), assignment.where, true);
  }
  std::erase_if(assignments, [&](const Assignment& assignment) {
    return assignment.origin == InputRanges::Origin::model && with_derived.gives(assignment.writes[0]);
  });
  assignments = AssignmentOrder(model.declaration(), assignments).ordered;
  // What the solver completes depends on all that is given, in whatever order.
  for (const Assignment& assignment : assignments) {
    for (const int column : assignment.reads) {
      if (assignment.origin == InputRanges::Origin::derived && !with_derived.gives(column))
        require_value(model, with_derived, assignment, column);
    }
  }
  for (const Assignment& assignment : assignments) resolve_assignment(model, assignment, ranges);
}

}  // namespace episweep
