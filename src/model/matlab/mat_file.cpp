#include "matlab/mat_file.hpp"

#include <matio.h>

#include <cstring>

#include "matlab/number_classes.hpp"
#include "support/limits.hpp"

namespace episweep::dynare::matlab {
namespace {

using MatVariable = std::unique_ptr<matvar_t, void (*)(matvar_t*)>;

// Returns the variables within a struct or a cell array.
std::span<matvar_t* const> members_of(matvar_t& variable, std::size_t elements) {
  const bool is_struct = variable.class_type == MAT_C_STRUCT;
  if ((!is_struct && variable.class_type != MAT_C_CELL) || variable.data == nullptr) return {};
  return {static_cast<matvar_t* const*>(variable.data),
          std::min(variable.nbytes / sizeof(matvar_t*),
                   elements * (is_struct ? Mat_VarGetNumberOfFields(&variable) : 1))};
}

double count_outer_elements(const matvar_t& variable) {
  double elements = variable.dims == nullptr ? 0 : 1;
  for (int i = 0; variable.dims != nullptr && i < variable.rank; ++i)
    elements *= static_cast<double>(variable.dims[i]);
  return elements;
}

double count_elements(matvar_t& variable, int depth) {
  double elements = count_outer_elements(variable);
  if (depth > limits::expression_nesting / 2 || elements > limits::matlab_elements) return infinity;
  for (matvar_t* member : members_of(variable, static_cast<std::size_t>(elements)))
    elements += member == nullptr ? 0 : count_elements(*member, depth + 1);
  return elements;
}

template <class Number>
std::vector<double> read_as(const matvar_t& variable) {
  const auto* first = static_cast<const Number*>(variable.data);
  return {first, first + (first == nullptr ? 0 : variable.nbytes / sizeof(Number))};
}

std::vector<double> numbers_in(const matvar_t& variable) {
  static const std::map<matio_types, std::vector<double> (*)(const matvar_t&)> readers{
      {MAT_T_DOUBLE, read_as<double>},      {MAT_T_SINGLE, read_as<float>},
      {MAT_T_INT8, read_as<std::int8_t>},   {MAT_T_UINT8, read_as<std::uint8_t>},
      {MAT_T_INT16, read_as<std::int16_t>}, {MAT_T_UINT16, read_as<std::uint16_t>},
      {MAT_T_INT32, read_as<std::int32_t>}, {MAT_T_UINT32, read_as<std::uint32_t>},
      {MAT_T_INT64, read_as<std::int64_t>}, {MAT_T_UINT64, read_as<std::uint64_t>},
      {MAT_T_UTF8, read_as<std::uint8_t>},  {MAT_T_UTF16, read_as<std::uint16_t>}};
  return readers.contains(variable.data_type) ? readers.at(variable.data_type)(variable)
                                              : std::vector<double>();
}

Value to_text(const std::vector<double>& codes, std::size_t rows) {
  Names lines(std::max<std::size_t>(rows, 1));
  for (std::size_t i = 0; i < codes.size(); ++i)
    lines[i % rows] += codes[i] < 128 ? static_cast<char>(codes[i]) : '?';
  return make_text_rows(lines);
}

const NumberClass* class_in_file(const matvar_t& variable) {
  static const std::map<matio_classes, std::string_view> names{
      {MAT_C_SINGLE, "single"}, {MAT_C_INT8, "int8"},     {MAT_C_UINT8, "uint8"},
      {MAT_C_INT16, "int16"},   {MAT_C_UINT16, "uint16"}, {MAT_C_INT32, "int32"},
      {MAT_C_UINT32, "uint32"}, {MAT_C_INT64, "int64"},   {MAT_C_UINT64, "uint64"}};
  const bool has_class = variable.isLogical == 0 && names.contains(variable.class_type);
  return has_class ? find_number_class(names.at(variable.class_type)) : nullptr;
}

Value to_value(const Site& site, matvar_t* variable, const std::string& name) {
  const auto lack = [&](const char* what) {
    return make_not_known(fmt::format("{}, which holds {}", name, what));
  };
  if (variable == nullptr || variable->rank < 2 || count_outer_elements(*variable) == 0)
    return std::make_shared<Array>();
  const std::size_t rows = variable->dims[0];
  const std::size_t columns = variable->dims[1];
  const std::size_t size = site.charge_for(static_cast<double>(rows), static_cast<double>(columns));
  if (count_outer_elements(*variable) != static_cast<double>(size))
    return lack("an array of more than two dimensions");
  if (variable->class_type == MAT_C_STRUCT && size != 1) return lack("an array of structs");
  Values members;
  for (matvar_t* member : members_of(*variable, size)) members.push_back(to_value(site, member, name));
  if (variable->class_type == MAT_C_CELL && members.size() == size) return make_cells(rows, columns, members);
  if (variable->class_type == MAT_C_STRUCT) {
    std::vector<std::pair<std::string, Value>> fields;
    char* const* names = Mat_VarGetStructFieldnames(variable);
    for (std::size_t i = 0; names != nullptr && i < members.size(); ++i)
      fields.emplace_back(names[i] == nullptr ? "" : names[i], members[i]);
    return make_record(fields);
  }
  const bool is_plain = variable->class_type == MAT_C_CHAR ||
                        (variable->class_type >= MAT_C_DOUBLE && variable->class_type <= MAT_C_UINT64);
  const std::vector<double> numbers =
      is_plain && variable->isComplex == 0 ? numbers_in(*variable) : std::vector<double>();
  if (numbers.size() != size) return lack("something other than real numbers, text, cells and structs");
  if (variable->class_type == MAT_C_CHAR) return to_text(numbers, rows);
  Exprs constants;
  for (const double number : numbers) constants.push_back(site.constant(number));
  return take_class(make_numbers(rows, columns, std::move(constants)),
                    {.is_logical = variable->isLogical != 0, .number_class = class_in_file(*variable)});
}

// matio would return part of a truncated variable. A version 5 file is a header of 128 bytes, and then for
// each variable 4 bytes of type, 4 of length, and its data, so the lengths must add up to the file's.
bool is_cut_short(std::string_view bytes) {
  constexpr std::size_t header = 128;
  if (bytes.size() < header || bytes.substr(header - 4, 4) != std::string_view("\0\1IM", 4)) return false;
  std::size_t at = header;
  for (std::uint32_t length = 0; at + 8 <= bytes.size(); at += 8 + std::size_t{length})
    std::memcpy(&length, &bytes[at + 4], sizeof(length));
  return at != bytes.size();
}

// matio tells of other damage only in its log.
thread_local bool mat_file_is_damaged = false;

}  // namespace

Value read_mat_file(const Site& site, const Path& path, std::string_view bytes, const Names& wanted) {
  Mat_LogInitFunc("episweep", [](int level, char* /*message*/) {
    mat_file_is_damaged =
        mat_file_is_damaged || level == MATIO_LOG_LEVEL_ERROR || level == MATIO_LOG_LEVEL_CRITICAL;
  });
  mat_file_is_damaged = is_cut_short(bytes);
  const std::unique_ptr<mat_t, int (*)(mat_t*)> file(Mat_Open(path.c_str(), MAT_ACC_RDONLY), Mat_Close);
  std::vector<std::pair<std::string, Value>> variables;
  while (file && !mat_file_is_damaged) {
    const MatVariable variable(Mat_VarReadNextInfo(file.get()), Mat_VarFree);
    if (!variable) break;
    site.steps.spend(0, site.place);
    const std::string name = variable->name == nullptr ? "" : variable->name;
    if (!is_identifier(name) || (!wanted.empty() && !contains(wanted, name))) continue;
    const std::string shown = fmt::format("{} in {}", name, path.string());
    if (count_elements(*variable, 0) > limits::matlab_elements) {
      variables.emplace_back(
          name, make_not_known(fmt::format("{}, which has more than the limit of {} elements", shown,
                                           with_commas(limits::matlab_elements))));
    } else {
      variables.emplace_back(name, nullptr);
    }
  }
  for (auto& [name, value] : variables) {
    if (value) continue;
    const MatVariable variable(Mat_VarRead(file.get(), name.c_str()), Mat_VarFree);
    mat_file_is_damaged = mat_file_is_damaged || !variable;
    if (!mat_file_is_damaged)
      value = to_value(site, variable.get(), fmt::format("{} in {}", name, path.string()));
  }
  if (!file || mat_file_is_damaged || (variables.empty() && wanted.empty()))
    site.place.refuse("{} is no MAT-file, or is cut short. In Octave, save it with -v7",
                      quote(path.string()));
  return make_record(variables);
}

}  // namespace episweep::dynare::matlab
