#include <algorithm>
#include <bit>
#include <cmath>

#include "support/error.hpp"
#include "support/limits.hpp"
#include "sweep/sections.hpp"

namespace episweep {
namespace {

void read_normal(const Entry& entry, Distribution& distribution) {
  const std::string centre = distribution.log_scale ? "median" : "mean";
  const std::string spread = distribution.log_scale ? "sigma" : "sd";
  entry.allow_only({"distribution", centre, spread, "from", "to"});
  distribution.shape = Distribution::Shape::normal;
  distribution.centre = entry.require(centre, centre + " = 0.5").number();
  distribution.spread = entry.require(spread, spread + " = 0.1").number();
  if (distribution.spread <= 0) refuse(entry.where, "{} = {} must be positive", spread, distribution.spread);
  if (distribution.log_scale && distribution.centre <= 0)
    refuse(entry.where, "median = {} must be positive. It is a plain value, not a logarithm",
           distribution.centre);
  if (const Entry* from = entry.find("from")) distribution.low = from->number();
  if (const Entry* to = entry.find("to")) distribution.high = to->number();
}

bool is_simplex(const Entry& entry) {
  const Entry* name =
      entry.type == Entry::Type::table && entry.children.size() == 1 ? entry.find("distribution") : &entry;
  return name != nullptr && name->written == "simplex";
}

Design::Factor read_factor(Sweep& sweep, const Entry& entry, Method method) {
  Design::Factor factor{entry.key, {}, {}};
  if (entry.key == "shares" && !sweep.declaration().shares.empty()) {
    if (!is_simplex(entry)) entry.refuse_type(R"("simplex")");
    if (method == Method::morris)
      refuse(entry.where,
             "morris moves one parameter at a time, and shares are three. Use saltelli, or give ranges for "
             "two of them");
    for (const std::string& share : sweep.declaration().shares)
      factor.parameters.push_back(&sweep.declaration().parameter(share));
    factor.distribution = {.low = 0, .high = 1};
  } else {
    factor.parameters.push_back(&parameter_of(sweep, entry));
    factor.distribution = read_distribution(*factor.parameters[0], entry);
  }
  for (const Parameter* parameter : factor.parameters) {
    Usage::Use& use = sweep.usage.add(*parameter, entry.where, true);
    for (const double end : {0.0, 1.0})
      use.include(std::clamp(factor.distribution.quantile(end), parameter->range.low, parameter->range.high),
                  false);
  }
  const Parameter& parameter = *factor.parameters[0];
  if (!parameter.accepts(factor.distribution.quantile(1e-4)) ||
      !parameter.accepts(factor.distribution.quantile(1 - 1e-4))) {
    sweep.notes.push_back(fmt::format(
        "{}: some draws of {} fall outside its range and will be invalid; from and to cut the tails",
        entry.where, parameter.name));
  }
  return factor;
}

}  // namespace

Distribution read_distribution(const Parameter& parameter, const Entry& entry) {
  if (parameter.is_label())
    refuse(entry.where, "{} is not a number, so it has no range. List its values under [grid]",
           parameter.name);
  if (entry.type != Entry::Type::table) entry.refuse_type("a range, such as { from = 0.1, to = 0.5 }");
  const Names shapes{"uniform", "normal", "lognormal", "log-normal", "triangular"};
  const std::string shape =
      entry.find("distribution") == nullptr ? "uniform" : shapes[entry.find("distribution")->choice(shapes)];
  Distribution distribution{.log_scale = shape.starts_with("log"), .whole = parameter.kind == Kind::whole};
  if (shape.ends_with("normal")) {
    read_normal(entry, distribution);
  } else {
    entry.allow_only({"distribution", "from", "to", shape == "uniform" ? "scale" : "mode"});
    distribution.low = entry.require("from", "from = 0.1").number();
    distribution.high = entry.require("to", "to = 0.5").number();
    distribution.log_scale =
        entry.find("scale") != nullptr && entry.find("scale")->choice({"linear", "log"}) == 1;
    if (distribution.log_scale && distribution.low <= 0)
      refuse(entry.where, "a log scale needs positive bounds. They are plain values, such as from = 1e-6");
    if (shape == "triangular") {
      distribution.shape = Distribution::Shape::triangular;
      distribution.centre = entry.require("mode", "mode = 0.2").number();
    }
  }
  if (distribution.low >= distribution.high)
    refuse(entry.where, "from = {} must be below to = {}", distribution.low, distribution.high);
  if (distribution.shape != Distribution::Shape::uniform) {
    if (distribution.centre < distribution.low || distribution.centre > distribution.high)
      refuse(entry.where, "its centre, {}, must lie between from and to", distribution.centre);
    if (const auto complaint =
            parameter.complaint(distribution.whole ? std::round(distribution.centre) : distribution.centre))
      refuse(entry.where, "{}", *complaint);
  }
  // Draws fall strictly between the bounds, so a bound may be an end that the range itself leaves out.
  for (const double bound : {distribution.low, distribution.high}) {
    if (!std::isfinite(bound) || bound == parameter.range.low || bound == parameter.range.high) continue;
    if (const auto complaint = parameter.complaint(bound)) refuse(entry.where, "{}", *complaint);
  }
  return distribution;
}

void read_sample(Sweep& sweep, const Entry& section) {
  section.allow_only({"method", "count", "seed", "levels", "ranges"});
  SamplePlan plan;
  if (const Entry* method = section.find("method"))
    plan.method = static_cast<Method>(method->choice(method_names()));
  const Entry& count = section.require("count", "count = 4096");
  plan.count = count.whole(1, limits::scenarios);
  if (const Entry* seed = section.find("seed")) plan.seed = seed->whole(0, std::uint64_t{1} << 53U);
  if (const Entry* levels = section.find("levels")) {
    plan.levels = static_cast<int>(levels->whole(2, 1000));
    if (plan.method != Method::morris || plan.levels % 2 != 0)
      refuse(levels->where, "levels is for the morris method, and must be even");
  }
  if (plan.method == Method::saltelli && !std::has_single_bit(plan.count)) {
    sweep.notes.push_back(
        fmt::format("{}: count = {} is not a power of two, so the Sobol' points are less even; {} would be",
                    count.where, plan.count, std::bit_ceil(plan.count)));
  }
  const Entry& ranges =
      section.require("ranges", "[sample.ranges] and mortality = { from = 0.001, to = 0.01 }");
  std::vector<Design::Factor> factors;
  for (const Entry& entry : ranges.table()) factors.push_back(read_factor(sweep, entry, plan.method));
  if (factors.empty())
    refuse(ranges.where, "[sample.ranges] is empty. Give a parameter's range, or remove [sample]");
  sweep.design.set_sample(plan, std::move(factors));
}

}  // namespace episweep
