#include "spec/resolve_assignments.hpp"

#include "expression/domain.hpp"
#include "spec/cached_roots.hpp"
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

// Returns what to add to a complaint, if an operation is to blame.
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

void resolve_fixed(Study& study, const Assignment& assignment) {
  InputRanges& ranges = study.ranges;
  const auto value_in = [&](int column) { return study.values_of(ranges, column).low; };
  const std::vector<double> found = evaluate_cached(assignment, value_in);
  for (std::size_t i = 0; i < found.size(); ++i) {
    const Parameter* parameter = study.declaration().parameter_in(assignment.writes[i]);
    if (parameter != nullptr && !parameter->accepts(found[i]))
      refuse(assignment.where, "{}{}", *parameter->complaint(found[i]),
             blame_operation(assignment, value_in));
    if (assignment.check && !assignment.check->range.holds(found[i]))
      refuse(assignment.where, "{}{}", assignment.check->complaint, blame_operation(assignment, value_in));
    ranges.add_result(assignment.writes[i], assignment.where, assignment.origin, false, {found[i], found[i]});
  }
}

}  // namespace

void require_value(const Study& study, const InputRanges& ranges, int column, const std::string& where) {
  const Parameter* parameter = study.declaration().parameter_in(column);
  if (parameter == nullptr || ranges.gives(column)) return;
  if (study.completes(*parameter, ranges))
    refuse(where,
           "this uses {0}, which the solver works out only later. Give {0} a value, or write what it follows "
           "from in its place",
           parameter->name);
  if (std::isnan(study.values_of(ranges, column).low))
    refuse(where, "this uses {}, which has no value. Give it one, under [parameters] for instance",
           parameter->name);
}

void resolve_assignment(Study& study, const Assignment& assignment) {
  InputRanges& ranges = study.ranges;
  bool varies = false;
  for (const int column : assignment.reads) {
    require_value(study, ranges, column, assignment.where);
    const Interval values = study.values_of(ranges, column);
    varies = varies || ranges.varies(column) || values.low < values.high;
  }
  if (!varies) return resolve_fixed(study, assignment);
  Interval bounds{-infinity, infinity};
  if (assignment.formula.graph != nullptr)
    bounds =
        bounds_of(assignment.formula, [&](Symbol symbol) { return study.values_of(ranges, symbol.index); });
  if (const Parameter* parameter = study.declaration().parameter_in(assignment.writes[0])) {
    const Range& range = parameter->range;
    bounds = {std::clamp(bounds.low, range.low, range.high), std::clamp(bounds.high, range.low, range.high)};
  }
  const bool is_fixed = assignment.may_be_fixed && bounds.low == bounds.high;
  for (const int column : assignment.writes)
    ranges.add_result(column, assignment.where, assignment.origin, !is_fixed, {bounds.low, bounds.high});
}

void resolve_assignments(Study& study) {
  std::vector<Assignment>& assignments = study.formulas.assignments;
  InputRanges with_derived = study.ranges;
  for (const Assignment& assignment : assignments) {
    if (assignment.origin == InputRanges::Origin::derived)
      with_derived.add(*study.declaration().parameter_in(assignment.writes[0]), assignment.where, true);
  }
  std::erase_if(assignments, [&](const Assignment& assignment) {
    return assignment.origin == InputRanges::Origin::model && with_derived.gives(assignment.writes[0]);
  });
  assignments = AssignmentOrder(study.declaration(), assignments).ordered;
  // What the solver completes depends on all that is given, in whatever order.
  for (const Assignment& assignment : assignments) {
    for (const int column : assignment.reads) {
      if (assignment.origin == InputRanges::Origin::derived && !with_derived.gives(column))
        require_value(study, with_derived, column, assignment.where);
    }
  }
  for (const Assignment& assignment : assignments) resolve_assignment(study, assignment);
}

}  // namespace episweep
