// [summary]: what is kept of a sample that is too large to store.
#include <algorithm>

#include "support/error.hpp"
#include "support/limits.hpp"
#include "sweep/sections.hpp"

namespace episweep {
namespace {

std::vector<double> read_quantiles(const Entry& entry) {
  if (entry.type != Entry::Type::number && (entry.type != Entry::Type::list || entry.children.empty()))
    entry.refuse_type("a list of numbers from 0 to 1, such as [0.05, 0.5, 0.95]");
  std::vector<double> quantiles;
  for (const Entry& item : entry.items()) {
    if (item.number() < 0 || item.number() > 1)
      refuse(item.where, "a quantile is from 0 to 1, and {} is not. For 95%, write 0.95", item.value);
    if (std::ranges::count(quantiles, item.value) > 0)
      refuse(item.where, "quantiles lists {} twice. Remove one", item.value);
    quantiles.push_back(item.value);
  }
  if (quantiles.size() > limits::quantiles)
    refuse(entry.where, "there are more than {} quantiles, which is the limit", limits::quantiles);
  return quantiles;
}

}  // namespace

void read_summary(Sweep& sweep, const Entry& section) {
  section.allow_only(keys_in("summary"));
  Design& design = sweep.design;
  if (design.factors().empty())
    refuse(section.where,
           "[summary] sums up the draws of a sample, and this sweep has none. Add [sample], or remove "
           "[summary]");
  const SamplePlan& sample = design.sample_plan();
  if (sample.method == Method::morris)
    refuse(section.where,
           "a morris sample is no random draw, so its summary would mislead. Use sobol, lhs, random or "
           "saltelli");
  SummaryOptions options;
  if (const Entry* quantiles = section.find("quantiles")) options.quantiles = read_quantiles(*quantiles);
  if (const Entry* extremes = section.find("extremes"))
    options.extremes = static_cast<int>(extremes->whole(0, limits::extremes));
  if (const Entry* drop = section.find("drop_unsolved")) options.drop_unsolved = drop->flag();
  const Entry* given = section.find("keep");
  const std::uint64_t keep = given == nullptr ? 4096 : given->whole(1, limits::scenarios);
  if (!design.listed_draws().empty()) return;
  const std::uint64_t group = sample.rows_per_count(design.factors().size());
  design.take_first_draws(std::max<std::uint64_t>(1, keep / group) * group);
  sweep.summary = std::move(options);
}

}  // namespace episweep
