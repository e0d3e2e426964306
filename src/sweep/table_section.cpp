// [table]: rows from a CSV file or from a posterior cube.
#include <algorithm>
#include <unordered_map>

#include "csv/cell.hpp"
#include "cube/reader.hpp"
#include "support/error.hpp"
#include "sweep/sections.hpp"

namespace episweep {
namespace {

std::vector<double> read_labels(Sweep& sweep, const CsvFile& file, std::size_t column,
                                const Parameter& parameter) {
  std::vector<double> codes(file.row_count());
  std::unordered_map<std::string, double> known;
  file.for_each_cell(column, [&](std::size_t row, const std::string& cell) {
    const auto [entry, is_new] = known.try_emplace(cell);
    try {
      if (is_new) entry->second = sweep.model->encode(parameter, cell, sweep.files, {});
    } catch (const InputError& error) {  // the line is found only now, since that means counting from the top
      refuse(file.where(row), "{}", error.what());
    }
    codes[row] = entry->second;
  });
  return codes;
}

// pandas and R write their row names under no heading. They are left aside only if no parameter could take
// them.
void check_row_names(Sweep& sweep, const CsvFile& file) {
  const std::optional<std::size_t> first = file.find_row_names();
  if (!first) return;
  std::set<std::string> seen;
  file.for_each_cell(0, [&](std::size_t row, const std::string& cell) {
    if (seen.size() > 1000 || !seen.insert(cell).second) return;
    for (const Parameter& parameter : sweep.declaration().parameters) {
      if (parameter.is_label() && !file.find(parameter.name) && sweep.model->is_label_of(parameter, cell))
        refuse(file.where(row),
               "{} is a {}, in a column with no heading. Head it {}, or notes to leave it aside", quote(cell),
               parameter.name, parameter.name);
    }
  });
  const std::string example = file.cell(*first, 0);
  if (const NumberReadings number = read_number(example); number.with_point || number.with_comma)
    refuse(file.where(*first),
           "{} is in a column with no heading. Head it with its parameter, or notes to leave it aside",
           quote(example));
  sweep.notes.push_back(fmt::format("{}: the first column has no heading, so names such as {} have no effect",
                                    file.where(*first), quote(example)));
}

void read_csv_table(Sweep& sweep, const Entry& name) {
  const CsvFile file = sweep.files.read_csv(name.text(), sweep.declaration().parameter_names(), name.where);
  file.refuse_unexpected_columns();
  check_row_names(sweep, file);
  for (std::size_t column = 0; column < file.headings().size(); ++column) {
    const Parameter* parameter = sweep.declaration().find_parameter(file.headings()[column]);
    if (parameter == nullptr) continue;  // notes
    sweep.add_column(*parameter,
                     parameter->is_label() ? read_labels(sweep, file, column, *parameter)
                                           : read_numbers(file, column, *parameter),
                     fmt::format("{} (a column of {})", name.where, file.name()));
  }
}

// What the fit held fixed carries over, unless the sweep gives it: a posterior for Rio stays Rio's.
void inherit_fixed_parameters(Sweep& sweep, const CubeReader& cube, const std::string& where) {
  for (const std::string& name : split(cube.layout().text("given_parameters"), ' ')) {
    const Parameter& parameter = sweep.declaration().parameter(name, where);
    if (sweep.usage.gives(parameter.column)) continue;
    const double value = parameter.is_label()
                             ? sweep.model->encode(parameter, cube.layout().text(name), sweep.files, where)
                             : cube.layout().number(name);
    sweep.fix(parameter, value, where);
  }
}

void read_posterior(Sweep& sweep, const Path& path, const std::string& where) {
  const CubeReader cube(path);
  const Names fitted = split(cube.layout().text("fitted_parameters"), ' ');
  if (fitted.empty())
    refuse(where, "{} is a cube but not a posterior. Give one from `episweep fit`, or a CSV file",
           quote(path.string()));
  if (cube.layout().text("model") != sweep.declaration().name) {
    refuse(where, "{} is a posterior for {}, not {}. Change the model or the file", quote(path.string()),
           cube.layout().text("model"), sweep.declaration().name);
  }
  for (const std::string& name : fitted) {
    std::vector<double> values = cube.read(name, 0, cube.size());
    sweep.files.add_to_hash({reinterpret_cast<const char*>(values.data()), values.size() * sizeof(double)});
    sweep.add_column(sweep.declaration().parameter(name, where), std::move(values),
                     fmt::format("{} (fitted in {})", where, path.string()));
  }
  sweep.files.add_to_hash(cube.layout().text("input_hash"));
  inherit_fixed_parameters(sweep, cube, where);
}

}  // namespace

void read_table(Sweep& sweep, const Entry& section) {
  section.allow_only({"file"});
  const Entry& name = section.require("file", R"(file = "scenarios.csv")");
  const Path path = sweep.files.locate(name.text());
  if (File::open_input(path, name.where).read_start(4) == "\x89HDF") {
    read_posterior(sweep, path, name.where);
  } else {
    read_csv_table(sweep, name);
  }
}

}  // namespace episweep
