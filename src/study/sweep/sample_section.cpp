#include <algorithm>
#include <bit>
#include <cmath>

#include "support/error.hpp"
#include "support/limits.hpp"
#include "sweep/sections.hpp"

namespace episweep {
namespace {

void correlate_pair(std::vector<Design::Factor>& factors, const Entry& row, const Entry& cell,
                    std::map<std::pair<int, int>, double>& pairs) {
  const auto place = [&](const Entry& named) {
    Names names;
    for (const Design::Factor& factor : factors) names.push_back(factor.name);
    const auto found = std::find(names.begin(), names.end(), named.key) - names.begin();
    if (found == std::ssize(names))
      refuse(named.where, "{} is not under [sample.ranges]. {}", quote(named.key), suggest(named.key, names));
    if (factors[found].parameters.size() > 1)
      refuse(named.where, "shares are three, and cannot be correlated. Give ranges for two of them");
    factors[found].is_correlated = true;
    return static_cast<int>(found);
  };
  const int one = place(row);
  const int other = place(cell);
  if (one == other && cell.number() == 1) return;
  if (one == other) refuse(cell.where, "the correlation of {} with itself is 1", cell.key);
  if (std::fabs(cell.number()) >= 1)
    cell.refuse_type("a correlation above -1 and below 1 (to tie two parameters, use [derived])");
  if (pairs.try_emplace(std::minmax(one, other), cell.value).first->second != cell.value)
    refuse(cell.where, "{} and {} have another correlation above. Give it once", row.key, cell.key);
}

std::optional<Copula> read_correlation(const Entry* section, Method method,
                                       std::vector<Design::Factor>& factors) {
  if (section == nullptr) return std::nullopt;
  if (method == Method::saltelli || method == Method::morris)
    refuse(section->where,
           "saltelli and morris need independent parameters. Remove [sample.correlation], or use sobol, lhs "
           "or random");
  std::map<std::pair<int, int>, double> pairs;
  for (const Entry& row : section->table()) {
    for (const Entry& cell : row.table()) correlate_pair(factors, row, cell, pairs);
  }
  std::vector<int> members;
  for (int index = 0; index < std::ssize(factors); ++index) {
    if (factors[index].is_correlated) members.push_back(index);
  }
  if (members.empty()) return std::nullopt;
  std::vector<std::vector<double>> ranks;
  for (const int row : members) {
    ranks.emplace_back();
    for (const int column : members) ranks.back().push_back(pairs[std::minmax(row, column)]);
  }
  if (auto copula = Copula::with_rank_correlations(ranks)) return copula;
  refuse(section->where,
         "these correlations cannot all hold: their matrix is not positive definite. A pair that is not "
         "listed counts as 0, so list it, or weaken the others");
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
    InputRanges::Use& use = sweep.ranges.add(*parameter, entry.where, true);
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

std::vector<std::uint64_t> read_draws(const Entry& entry, std::uint64_t count) {
  if (entry.type != Entry::Type::list || entry.children.empty())
    entry.refuse_type("a list of draws' indices, such as [0, 4711]");
  std::vector<std::uint64_t> draws;
  for (const Entry& item : entry.children) {
    if (std::ranges::count(draws, item.whole(0, count - 1)) == 0) draws.push_back(item.whole(0, count - 1));
  }
  return draws;
}

}  // namespace

void read_sample(Sweep& sweep, const Entry& section) {
  section.allow_only(keys_in("sample"));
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
  std::optional<Copula> copula = read_correlation(section.find("correlation"), plan.method, factors);
  sweep.design.set_sample(plan, std::move(factors), std::move(copula));
  if (const Entry* draws = section.find("draws"))
    sweep.design.take_draws(read_draws(*draws, sweep.design.draw_count()));
}

}  // namespace episweep
