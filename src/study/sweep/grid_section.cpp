#include <cmath>
#include <numeric>
#include <set>

#include "built_in/places.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "sweep/sections.hpp"

namespace episweep {
namespace {

GridValues read_list(Sweep& sweep, const Parameter& parameter, const Entry& entry, InputRanges::Use& use) {
  if (entry.children.empty()) refuse(entry.where, "{} has no values. Give at least one", quote(entry.key));
  std::vector<double> values;
  std::set<double> seen;
  for (const Entry& item : entry.children) {
    values.push_back(read_value(sweep, parameter, item));
    if (const auto complaint = parameter.complaint(values.back())) refuse(item.where, "{}", *complaint);
    if (!seen.insert(values.back()).second)
      refuse(item.where, "{} lists {} twice. Remove one", quote(entry.key), quote(item.written));
    use.include(values.back(), parameter.is_label());
  }
  return GridValues(std::move(values));
}

std::uint64_t count_steps(const Entry& step, double from, double to) {
  const double steps = std::fabs((to - from) / step.number());
  if (step.value == 0 || (step.value < 0 && from < to))
    refuse(step.where, "step = {} never gets from {} to {}. Give a positive step", step.value, from, to);
  if (steps >= limits::scenarios)
    refuse(step.where, "step = {} gives {:.3g} values and the limit is 10^11. Use a larger step", step.value,
           steps);
  if (std::fabs(steps - std::round(steps)) > 1e-9 + 1e-13 * steps) {
    refuse(step.where, "steps of {} from {} miss {}. Use a step that divides the range, or count = {}",
           step.value, from, to, std::llround(steps) + 1);
  }
  return static_cast<std::uint64_t>(std::llround(steps)) + 1;
}

GridValues read_range(const Parameter& parameter, const Entry& entry, InputRanges::Use& use) {
  entry.allow_only({"from", "to", "step", "count", "scale"});
  const double from = entry.require("from", "from = 0.1").number();
  const double to = entry.require("to", "to = 0.5").number();
  const Entry* step = entry.find("step");
  const Entry* count = entry.find("count");
  const bool log_scale =
      entry.find("scale") != nullptr && entry.find("scale")->choice({"linear", "log"}) == 1;
  if ((step == nullptr) == (count == nullptr))
    refuse(entry.where, "{} needs one of step and count, such as count = 5", quote(entry.key));
  if (log_scale && step != nullptr) refuse(entry.where, "a log scale has no even step. Give count instead");
  if (log_scale && std::min(from, to) <= 0)
    refuse(entry.where, "a log scale needs positive bounds. They are plain values, such as from = 1e-6");
  const std::uint64_t size =
      step != nullptr ? count_steps(*step, from, to) : count->whole(1, limits::scenarios);
  if ((size == 1) != (from == to))
    refuse(entry.where, "{} cannot have {} from {} to {}. Change the count or the bounds", quote(entry.key),
           count_of(size, "value"), from, to);

  // Values run one way, and even steps are all whole if the first is; a log scale's few are checked one by
  // one.
  GridValues values(from, to, size, log_scale);
  for (std::uint64_t index = 0; index < std::min<std::uint64_t>(size, 1000); ++index) {
    for (const double value : {to, values[index]}) {
      if (const auto complaint = parameter.complaint(value)) refuse(entry.where, "{}", *complaint);
      use.include(value, false);
    }
  }
  if (size > 1 && values[1] == from)
    refuse(entry.where, "the values of {} are too close to tell apart. Use fewer", quote(entry.key));
  return values;
}

// Returns the user's own regions, and the built-in ones but for a second calibration of a place, or another
// country.
std::vector<double> list_all_regions(Sweep& sweep, const Parameter& parameter, const Entry& entry) {
  std::vector<double> codes;
  for (const std::string& name : sweep.begun.all_regions)
    codes.push_back(sweep.encode(parameter, name, entry.where));
  if (!codes.empty()) return codes;
  const Names& names = sweep.tables.labels(parameter);
  const std::vector<double>& users = sweep.tables.added_regions();
  for (std::size_t code = 0; code < names.size(); ++code) {
    const auto is_ruled_out_by = [&](const std::string& earlier) {
      const models::PlaceRelation relation = models::relate_places(earlier, names[code]);
      return relation == models::PlaceRelation::same ||
             relation == models::PlaceRelation::different_countries;
    };
    if (std::ranges::count(users, static_cast<double>(code)) > 0 ||
        std::ranges::none_of(std::span(names).first(code), is_ruled_out_by))
      codes.push_back(static_cast<double>(code));
  }
  if (!users.empty() && users.size() < codes.size())
    sweep.notes.push_back(fmt::format(
        R"({}: region = "all" adds {} to the {} of your file. For yours alone, write region = "file")",
        entry.where, count_of(codes.size() - users.size(), "built-in region"), users.size()));
  return codes;
}

// Returns the codes that "all" or region = "file" stands for, and none for any other value.
std::vector<double> read_every_label(Sweep& sweep, const Parameter& parameter, const Entry& entry) {
  if (entry.type != Entry::Type::text || parameter.kind != Kind::choice) return {};
  const std::vector<double>& added = sweep.tables.added_regions();
  const bool is_region = &parameter == sweep.declaration().region();
  if (is_region && entry.written == "file")
    return added.empty() ? std::vector{sweep.encode(parameter, "file", entry.where)} : added;
  if (entry.written != "all") return {};
  if (is_region) return list_all_regions(sweep, parameter, entry);
  std::vector<double> codes(sweep.tables.labels(parameter).size());
  std::iota(codes.begin(), codes.end(), 0.0);
  return codes;
}

}  // namespace

void read_grid(Sweep& sweep, const Entry& section) {
  for (const Entry& entry : section.table()) {
    const Parameter& parameter = parameter_of(sweep, entry);
    InputRanges::Use& use = sweep.ranges.add(parameter, entry.where, true);
    if (entry.type == Entry::Type::list) {
      sweep.design.grid.push_back({&parameter, read_list(sweep, parameter, entry, use)});
    } else if (entry.type == Entry::Type::table && !parameter.is_label()) {
      sweep.design.grid.push_back({&parameter, read_range(parameter, entry, use)});
    } else if (std::vector<double> codes = read_every_label(sweep, parameter, entry); !codes.empty()) {
      for (const double code : codes) use.include(code, true);
      sweep.design.grid.push_back({&parameter, GridValues(std::move(codes))});
    } else {
      entry.refuse_type(
          parameter.is_label()
              ? "a list in square brackets (or go under [parameters])"
              : "a list, or a range such as { from = 0.1, to = 0.5, count = 5 } (or go under [parameters])");
    }
  }
}

}  // namespace episweep
