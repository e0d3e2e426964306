// [table]: rows from a CSV file or from a cube.
#include <algorithm>
#include <unordered_map>

#include "csv/cell.hpp"
#include "expression/filter.hpp"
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
      if (is_new) entry->second = sweep.encode(parameter, cell, {});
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
      if (parameter.kind == Kind::choice && !file.find(parameter.name) &&
          sweep.tables.find_code(parameter, cell))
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

// `episweep export` writes results beside the inputs, and inputs that follow from others. Returns the
// parameters that are left to read.
Names leave_results_aside(Sweep& sweep, const CsvFile& file, Names parameters, const std::string& where) {
  const Declaration& declared = sweep.declaration();
  const auto has = [&](const std::string& name) { return contains(parameters, name); };
  for (const auto& [deciding, following] : declared.alternatives) {
    if (has(deciding)) std::erase(parameters, following);
  }
  // The first share takes the rest again.
  if (!declared.shares.empty() && std::count_if(declared.shares.begin(), declared.shares.end(), has) > 1)
    std::erase(parameters, declared.shares[0]);
  std::erase_if(parameters, [&](const std::string& name) { return sweep.sets(declared.parameter(name)); });
  if (parameters.empty())
    refuse(where, "{} has no column of a parameter that this sweep leaves open. Give its cube as the table",
           file.name());
  sweep.notes.push_back(
      fmt::format("{}: {} is an export, so only {} read from it. It does not say what its sweep held fixed: "
                  "give that here, or give its cube as the table",
                  where, file.name(), join(parameters) + (parameters.size() == 1 ? " is" : " are")));
  return parameters;
}

// A column is read only if the condition names it.
Field field_for(Sweep& sweep, const CsvFile& file, std::size_t column) {
  const std::string& heading = file.headings()[column];
  const Parameter* parameter = sweep.declaration().find_parameter(heading);
  if (parameter != nullptr && !parameter->is_label())
    return {heading, [&file, column, parameter](std::uint64_t, std::uint64_t) {
              return read_numbers(file, column, *parameter);
            }};
  if (parameter == nullptr && heading != "status" && heading != "reason") {
    const auto gap = [](const std::string& cell) {
      return is_gap(cell) ? std::optional(not_a_number) : std::nullopt;
    };
    return {heading, [&file, column, gap](std::uint64_t, std::uint64_t) {
              return file.numbers(column, {.special = gap});
            }};
  }
  std::vector<double> codes;
  Names labels = heading == "status" ? Names(status_names.begin(), status_names.end())
                                     : sweep.declaration().reason_names();
  if (parameter == nullptr) {
    file.for_each_cell(column, [&](std::size_t /*row*/, const std::string& cell) {
      codes.push_back(static_cast<double>(std::find(labels.begin(), labels.end(), cell) - labels.begin()));
    });
  } else {
    codes = read_labels(sweep, file, column, *parameter);
    labels = sweep.tables.labels(*parameter);
  }
  return {heading, [codes](std::uint64_t, std::uint64_t) { return codes; }, labels};
}

void choose_rows(Sweep& sweep, CsvFile& file, const Entry& condition) {
  std::vector<Field> fields;
  for (std::size_t column = 0; column < file.headings().size(); ++column)
    fields.push_back(field_for(sweep, file, column));
  const Filter filter(parse_expression(condition.text(), condition.where), std::move(fields));
  file.keep_rows(filter.choose(0, file.row_count()));
  if (file.row_count() == 0) refuse(condition.where, "no row of {} meets this condition", file.name());
}

void read_csv_table(Sweep& sweep, const Entry& name, const Entry* condition) {
  Names expected = sweep.declaration().parameter_names();
  expected.insert(expected.end(), {"status", "reason"});
  // So that an outcome R is not taken for a parameter r, in what is left of an export.
  for (const Output& outcome : sweep.declaration().outcomes) expected.push_back(outcome.name);
  CsvFile file = sweep.files.read_csv(name.text(), expected, name.where);
  Names parameters = file.headings();
  std::erase_if(parameters, [&](const std::string& heading) {
    return sweep.declaration().find_parameter(heading) == nullptr;
  });
  if (file.find("status") && file.find("reason")) {
    parameters = leave_results_aside(sweep, file, parameters, name.where);
  } else {
    file.refuse_unexpected_columns(sweep.declaration().parameter_names());
    check_row_names(sweep, file);
  }
  if (condition != nullptr) choose_rows(sweep, file, *condition);
  for (const std::string& heading : parameters) {
    const Parameter& parameter = sweep.declaration().parameter(heading);
    const std::size_t column = file.require(heading);
    sweep.add_column(parameter,
                     parameter.is_label() ? read_labels(sweep, file, column, parameter)
                                          : read_numbers(file, column, parameter),
                     fmt::format("{} (a column of {})", name.where, file.name()));
  }
}

}  // namespace

const Entry& table_file(const Entry& section) {
  section.allow_only(keys_in("table"));
  return section.require("file", R"(file = "scenarios.csv")");
}

std::optional<Path> find_cube(Sweep& sweep, const Entry& name) {
  const Path path = sweep.files.locate(name.text());
  return File::open_input(path, name.where).read_start(4) == "\x89HDF" ? std::optional(path) : std::nullopt;
}

void read_table(Sweep& sweep, const Entry& section) {
  const Entry& name = table_file(section);
  if (const std::optional<Path> cube = find_cube(sweep, name)) {
    read_cube_table(sweep, *cube, name.where, section.find("where"));
  } else {
    read_csv_table(sweep, name, section.find("where"));
  }
}

}  // namespace episweep
