#include "cube/fields.hpp"

#include "spec/declaration.hpp"
#include "spec/registry.hpp"

namespace episweep {
namespace {

Field along_axis(const Layout& layout, const Axis& values, std::size_t axis) {
  return {values.name,
          [&layout, &values, axis](std::uint64_t first, std::uint64_t count) {
            const std::uint64_t stride = layout.stride(axis);
            std::vector<double> cells;
            while (cells.size() < count) {
              const std::uint64_t scenario = first + cells.size();
              cells.insert(cells.end(),
                           std::min(count - cells.size(), stride - (layout.first() + scenario) % stride),
                           values.at(layout.position(scenario, axis)));
            }
            return cells;
          },
          values.labels};
}

// A .mod file's path may end in values that its equations leave free, so NaN does not tell where it ends.
Field::Read horizons_of(const CubeReader& cube) {
  const Layout& layout = cube.layout();
  const auto longest = static_cast<double>(layout.get(attribute::longest_horizon));
  if (longest > 0 && layout.find("solved_horizon") == nullptr)
    return [longest](std::uint64_t /*first*/, std::uint64_t count) { return std::vector(count, longest); };
  const bool is_mod_file = layout.is_of_mod_file();
  const std::string name = is_mod_file ? mod_file_declaration().periods_from : "solved_horizon";
  if (is_mod_file ? !cube.has(name) : longest == 0) return {};
  return [&cube, name, is_mod_file](std::uint64_t first, std::uint64_t count) {
    const std::vector<Status> statuses = cube.read_statuses(first, count);
    std::vector<double> horizons =
        is_mod_file ? cube.read_input(name, first, count) : cube.read(name, first, count);
    for (std::size_t i = 0; i < count; ++i) {
      if (statuses[i] != Status::solved) horizons[i] = 0;
    }
    return horizons;
  };
}

Field from_dataset(const CubeReader& cube, const Variable& variable) {
  const std::size_t cells = cube.layout().cells_per_scenario(variable);
  return {variable.name,
          [&cube, &variable, cells](std::uint64_t first, std::uint64_t count) {
            const std::vector<Status> statuses = cube.read_statuses(first, count);
            std::vector<double> values = cube.read(variable.name, first, count);
            for (std::size_t i = 0; i < count && variable.name != "status"; ++i) {
              if (statuses[i] == Status::pending) std::fill_n(&values[i * cells], cells, not_a_number);
            }
            return values;
          },
          variable.flags_are_bits ? Names{} : variable.flags,
          variable.is_path() ? cells : 0,
          variable.is_path() ? horizons_of(cube) : Field::Read{},
          variable.flags_are_bits ? variable.flags : Names{}};
}

}  // namespace

std::vector<Field> fields_of(const CubeReader& cube) {
  const Layout& layout = cube.layout();
  std::vector<Field> fields;
  for (const Variable& variable : layout.variables) fields.push_back(from_dataset(cube, variable));
  for (const auto& [values, axis] : layout.label_columns())
    fields.push_back(along_axis(layout, *values, axis));
  for (const auto& [name, stored] : layout.attributes.items) {
    if (attribute::is_listed(name) || is_reserved(name) || find_field(fields, name) != nullptr) continue;
    const auto* text = std::get_if<std::string>(&stored);
    fields.push_back(
        {name,
         [value = text != nullptr ? 0 : layout.number(name)](std::uint64_t /*first*/, std::uint64_t count) {
           return std::vector<double>(count, value);
         },
         text != nullptr ? Names{*text} : Names{}});
  }
  return fields;
}

}  // namespace episweep
