#include "catalogue/settle.hpp"

#include "support/error.hpp"

namespace episweep {
namespace {

class RuleOrder {
 public:
  RuleOrder(const Declaration& declared, const std::vector<Rule>& rules) : declared_(declared) {
    for (const Rule& rule : rules) {
      for (const int column : rule.writes) writers_[column] = &rule;
    }
    for (const Rule& rule : rules) visit(rule);
  }

  std::vector<Rule> ordered;

 private:
  void visit(const Rule& rule) {
    if (done_.contains(&rule)) return;
    if (const auto again = std::find(open_.begin(), open_.end(), &rule); again != open_.end())
      refuse_cycle({again, open_.end()});
    open_.push_back(&rule);
    for (const int column : rule.reads) {
      if (writers_.contains(column)) visit(*writers_.at(column));
    }
    open_.pop_back();
    done_.insert(&rule);
    ordered.push_back(rule);
  }

  [[noreturn]] void refuse_cycle(std::span<const Rule* const> cycle) const {
    Names names;
    const Rule* blamed = cycle[0];
    for (const Rule* rule : cycle) {
      if (const Parameter* parameter = declared_.parameter_in(rule->writes[0]))
        names.push_back(parameter->name);
      if (blamed->origin != Usage::Origin::derived) blamed = rule;
    }
    refuse(blamed->where, "{} follows from itself: {} needs {}. Give one of them a value that does not",
           names.at(0), join(names, " needs "), names.at(0));
  }

  const Declaration& declared_;
  std::map<int, const Rule*> writers_;
  std::vector<const Rule*> open_;
  std::set<const Rule*> done_;
};

void require_value(const Model& model, const Usage& usage, const Rule& rule, int column) {
  const Parameter* parameter = model.declaration().parameter_in(column);
  if (parameter == nullptr || usage.gives(column)) return;
  if (model.completes(*parameter, usage))
    refuse(rule.where,
           "this uses {0}, which the solver works out only later. Give {0} a value, or write what it follows "
           "from in its place",
           parameter->name);
  if (std::isnan(values_of(model, usage, column).low))
    refuse(rule.where, "this uses {}, which has no value. Give it one, under [parameters] for instance",
           parameter->name);
}

void settle_fixed(const Model& model, const Rule& rule, Usage& usage) {
  std::vector<double> given;
  for (const int column : rule.reads) given.push_back(values_of(model, usage, column).low);
  std::vector<double> found(rule.writes.size());
  std::vector<Program::Input> reads;
  std::vector<double*> writes;
  for (const double& value : given) reads.push_back({&value, 0});
  for (double& value : found) writes.push_back(&value);
  rule.procedure->run(reads, writes, 1);
  for (std::size_t i = 0; i < found.size(); ++i) {
    const Parameter* parameter = model.declaration().parameter_in(rule.writes[i]);
    if (parameter != nullptr && !parameter->accepts(found[i]))
      refuse(rule.where, "{}", *parameter->complaint(found[i]));
    if (rule.check && !rule.check->range.holds(found[i])) refuse(rule.where, "{}", rule.check->complaint);
    usage.add_result(rule.writes[i], rule.where, rule.origin, false, {found[i], found[i]});
  }
}

}  // namespace

Interval values_of(const Model& model, const Usage& usage, int column) {
  if (usage.gives(column)) return {usage.at(column).lowest, usage.at(column).highest};
  Interval values{infinity, -infinity};
  for (const int region : model.regions_used(usage)) {
    const double value = model.defaults()[region][column];
    if (std::isnan(value)) return {value, value};
    values = {std::min(values.low, value), std::max(values.high, value)};
  }
  return values;
}

void settle_rule(const Model& model, const Rule& rule, Usage& usage) {
  bool varies = false;
  for (const int column : rule.reads) {
    require_value(model, usage, rule, column);
    const Interval values = values_of(model, usage, column);
    varies = varies || usage.varies(column) || values.low < values.high;
  }
  if (!varies) return settle_fixed(model, rule, usage);
  Interval bounds{-infinity, infinity};
  if (rule.formula.graph != nullptr)
    bounds = bounds_of(rule.formula, [&](Symbol symbol) { return values_of(model, usage, symbol.index); });
  if (const Parameter* parameter = model.declaration().parameter_in(rule.writes[0])) {
    const Range& range = parameter->range;
    bounds = {std::clamp(bounds.low, range.low, range.high), std::clamp(bounds.high, range.low, range.high)};
  }
  for (const int column : rule.writes)
    usage.add_result(column, rule.where, rule.origin, true, {bounds.low, bounds.high});
}

void settle_rules(const Model& model, std::vector<Rule>& rules, Usage& usage) {
  Usage with_derived = usage;
  for (const Rule& rule : rules) {
    if (rule.origin == Usage::Origin::derived)
      with_derived.add(*model.declaration().parameter_in(rule.writes[0]), rule.where, true);
  }
  std::erase_if(rules, [&](const Rule& rule) {
    return rule.origin == Usage::Origin::model && with_derived.gives(rule.writes[0]);
  });
  rules = RuleOrder(model.declaration(), rules).ordered;
  // What the solver completes depends on all that is given, in whatever order.
  for (const Rule& rule : rules) {
    for (const int column : rule.reads) {
      if (rule.origin == Usage::Origin::derived && !with_derived.gives(column))
        require_value(model, with_derived, rule, column);
    }
  }
  for (const Rule& rule : rules) settle_rule(model, rule, usage);
}

}  // namespace episweep
