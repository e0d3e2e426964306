#include "export/baseline.hpp"

#include <cmath>
#include <cstdlib>

#include "export/exogenous_formulas.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

AxisPosition read_named_position(const CubeReader& cube, const std::string& pair) {
  const Layout& layout = cube.layout();
  const std::size_t equals = pair.find('=');
  if (equals == std::string::npos) refuse("--baseline", "write it as NAME=VALUE, such as --baseline rate=0");
  const std::string name(trim(pair.substr(0, equals)));
  const std::string value(trim(pair.substr(equals + 1)));
  const std::optional<std::size_t> index = layout.find_axis(name);
  if (!index)
    refuse("--baseline", "{} has no dimension {}. {}", quote(cube.name()), quote(name),
           suggest(name, layout.axis_names()));
  const Axis& axis = layout.axes[*index];
  char* end = nullptr;
  const double number = value == "none" ? kernels::infinity : std::strtod(value.c_str(), &end);
  const bool is_number = value == "none" || (!value.empty() && *end == '\0');
  Names values;
  for (std::uint64_t position = 0; position < axis.size; ++position) {
    // A range's values may differ in their last digits from what is typed.
    const double stored = axis.at(position);
    const bool is_same_number =
        is_number && (stored == number || std::fabs(stored - number) < 1e-12 * std::fabs(stored));
    if (axis.labels.empty() ? is_same_number : fold(axis.text(position)) == fold(value))
      return {layout, *index, position};
    if (values.size() < 100) values.push_back(axis.text(position));
  }
  refuse("--baseline", "{} is never {} in this cube. It has: {}", name, quote(value), join(values));
}

[[noreturn]] void ask_for_baseline(const CubeReader& cube, const std::string& cause) {
  const Layout& layout = cube.layout();
  const std::string example =
      layout.axes.empty() ? "NAME=VALUE" : layout.axes[0].name + "=" + layout.axes[0].text(0);
  refuse("--effects",
         "the baseline is the scenario with no policy, and {} does not hold it{}. To compare with another "
         "scenario, name it, as in --baseline {}",
         quote(cube.name()), cause, shell_quote(example));
}

Baseline find_baseline_of_mod_file(const CubeReader& cube) {
  const Layout& layout = cube.layout();
  if (contains(layout.get(attribute::searched_by), "optimise"))
    ask_for_baseline(cube, ", since [optimise] chose something in every scenario");
  if (const Names paths = layout.get(attribute::exogenous_with_own_path); !paths.empty())
    ask_for_baseline(cube,
                     fmt::format(" for certain, since the file has a path of its own for {}, which is not 0",
                                 join(paths)));
  std::vector<AxisPosition> positions = find_where_formulas_vanish(layout);
  if (positions.empty())
    ask_for_baseline(cube, ", since no values of its grid make every formula under [exogenous] 0 throughout");
  return {std::move(positions)};
}

}  // namespace

std::uint64_t Baseline::of(std::uint64_t scenario) const {
  for (const AxisPosition& position : positions) scenario = position.counterpart(scenario);
  return scenario;
}

std::string Baseline::describe(const Layout& layout) const {
  Names parts;
  for (const AxisPosition& fixed : positions)
    parts.push_back(layout.axes[fixed.axis].name + " = " + layout.axes[fixed.axis].text(fixed.position));
  return join(parts);
}

Baseline find_baseline(const CubeReader& cube, const Names& named) {
  const Layout& layout = cube.layout();
  if (layout.any_shard()) refuse("--effects", "{} is one shard. Merge the shards first", quote(cube.name()));
  Baseline baseline;
  for (const std::string& pair : named) {
    const AxisPosition position = read_named_position(cube, pair);
    if (std::ranges::count(baseline.positions, position.axis, &AxisPosition::axis) > 0)
      refuse("--baseline", "it names {} twice. Give one value", layout.axes[position.axis].name);
    baseline.positions.push_back(position);
  }
  if (!named.empty()) return baseline;
  if (layout.is_of_mod_file()) return find_baseline_of_mod_file(cube);
  if (const std::optional<AxisPosition> none = find_no_policy(layout)) return {{*none}};
  ask_for_baseline(cube, R"( beside the others. Sweep policy = ["none", ...] under [grid])");
}

}  // namespace episweep
