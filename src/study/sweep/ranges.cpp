// A sampled range or a prior, as a file gives it.
#include <algorithm>
#include <cmath>

#include "support/error.hpp"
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

double positive(const Entry& entry) {
  if (entry.number() <= 0) entry.refuse_type("a positive number");
  return entry.value;
}

// Reads a beta or a gamma, by its own two numbers or by its mean and standard deviation.
void read_skewed(const Entry& entry, bool is_beta, Distribution& distribution) {
  constexpr double largest_shape = 1e6;  // past which the inverse is slow, and a normal serves
  const bool by_moments = entry.find("mean") != nullptr || entry.find("sd") != nullptr;
  const Names keys = is_beta ? Names{"alpha", "beta"} : Names{"shape", "scale"};
  entry.allow_only(
      {"distribution", by_moments ? "mean" : keys[0], by_moments ? "sd" : keys[1], "from", "to"});
  distribution.shape = is_beta ? Distribution::Shape::beta : Distribution::Shape::gamma;
  const double low = distribution.low = entry.find("from") == nullptr ? 0 : entry.find("from")->number();
  const double high = distribution.high =
      entry.find("to") == nullptr ? (is_beta ? 1 : infinity) : entry.find("to")->number();
  if (low >= high) return;
  if (!is_beta && low < 0)
    refuse(entry.where, "a gamma is never negative, so from = {} cuts nothing. Remove it", low);
  auto& [first, second] = distribution.form;
  if (by_moments) {
    const double mean = entry.require("mean", "mean = 0.5").number();
    const double sd = positive(entry.require("sd", "sd = 0.1"));
    if (mean <= low || mean >= high)
      refuse(entry.where, "mean = {} must lie between {} and {}", mean, low, high);
    const double size = (mean - low) * (high - mean) / (sd * sd) - 1;
    if (size <= 0 && is_beta)
      refuse(entry.where, "no beta with this mean has sd = {}. It must be below {:.4g}", sd,
             std::sqrt((mean - low) * (high - mean)));
    first = is_beta ? size * (mean - low) / (high - low) : mean * mean / (sd * sd);
    second = is_beta ? size - first : sd * sd / mean;
  } else {
    first = positive(entry.require(keys[0], keys[0] + " = 2, or mean and sd"));
    second = positive(entry.require(keys[1], keys[1] + " = 5"));
  }
  const auto [least, most] = std::minmax(first, is_beta ? second : first);
  if (!(least >= 0.01 && most <= largest_shape && second > 0 && std::isfinite(second)))
    refuse(entry.where,
           "its shape must be from 0.01 to 10^6. For so narrow a spread use a normal, and for so wide a one "
           "a log scale");
  distribution.centre = is_beta ? low + (high - low) * first / (first + second) : first * second;
}

}  // namespace

Distribution read_distribution(const Parameter& parameter, const Entry& entry) {
  if (parameter.is_label())
    refuse(entry.where, "{} is not a number, so it has no range. List its values under [grid]",
           parameter.name);
  if (entry.type != Entry::Type::table) entry.refuse_type("a range, such as { from = 0.1, to = 0.5 }");
  const Names shapes{"uniform", "normal", "lognormal", "log-normal", "triangular", "beta", "gamma"};
  const std::string shape =
      entry.find("distribution") == nullptr ? "uniform" : shapes[entry.find("distribution")->choice(shapes)];
  Distribution distribution{.log_scale = shape.starts_with("log"), .whole = parameter.kind == Kind::whole};
  if (shape.ends_with("normal")) {
    read_normal(entry, distribution);
  } else if (shape == "beta" || shape == "gamma") {
    read_skewed(entry, shape == "beta", distribution);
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

}  // namespace episweep
