// [table]: rows from a CSV file or from a posterior cube.
#include <algorithm>
#include <unordered_map>

#include "csv/cell.hpp"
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

}  // namespace

const Entry& table_file(const Entry& section) {
  section.allow_only({"file"});
  return section.require("file", R"(file = "scenarios.csv")");
}

std::optional<Path> find_cube(Sweep& sweep, const Entry& name) {
  const Path path = sweep.files.locate(name.text());
  return File::open_input(path, name.where).read_start(4) == "\x89HDF" ? std::optional(path) : std::nullopt;
}

void read_table(Sweep& sweep, const Entry& section) {
  const Entry& name = table_file(section);
  if (const std::optional<Path> cube = find_cube(sweep, name)) {
    read_posterior(sweep, *cube, name.where);
  } else {
    read_csv_table(sweep, name);
  }
}

}  // namespace episweep
