#include "catalogue/model.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "support/error.hpp"

namespace episweep {

namespace common_column = kernels::common_column;

std::vector<double> read_numbers(const CsvFile& file, std::size_t column, const Parameter& parameter) {
  std::vector<double> values = file.numbers(column, [](const std::string& cell) {
    return contains({"none", "inf"}, fold(cell)) && !cell.starts_with('-') ? std::optional(infinity)
                                                                           : std::nullopt;
  });
  for (std::size_t row = 0; row < values.size(); ++row) {
    if (const auto complaint = parameter.complaint(values[row])) refuse(file.where(row), "{}", *complaint);
  }
  return values;
}

Model::Model(const Declaration& declared)
    : declared_(declared),
      region_(declared.find_parameter("region")),
      periods_column_(declared.parameter(declared.periods_from).column) {
  for (const Parameter& parameter : declared.parameters) {
    if (parameter.is_label()) labels_[parameter.column] = parameter.choices;
    last_parameter_column_ = std::max(last_parameter_column_, parameter.column);
  }
  for (const Region& region : declared.regions) adopt(region);
  if (region_ == nullptr) defaults_.push_back(defaults_for({}));
}

std::vector<double> Model::defaults_for(const Region& region) const {
  std::vector<double> row(declared_.columns, not_a_number);
  for (const Parameter& parameter : declared_.parameters) row[parameter.column] = parameter.fallback;
  for (const auto& [column, value] : region.values) row[column] = value;
  return row;
}

void Model::adopt(const Region& region) {
  Names& names = labels_[region_->column];
  const std::size_t index = region_by_folded_name_.try_emplace(fold(region.name), names.size()).first->second;
  if (!region.full_name.empty()) region_by_folded_name_.try_emplace(fold(region.full_name), index);
  names.resize(std::max(names.size(), index + 1));
  defaults_.resize(names.size());
  names[index] = region.name;
  defaults_[index] = defaults_for(region);
}

void Model::add_regions(std::string_view file, InputFiles& files, std::string_view where) {
  if (region_ == nullptr) refuse(where, "{} has no regions. Remove this line", declared_.name);
  Names columns = region_columns();
  columns.emplace_back("region");
  const CsvFile csv = files.read_csv(file, columns, where);
  csv.refuse_unexpected_columns();
  std::vector<Region> regions;
  std::set<std::string> seen;
  csv.for_each_cell(csv.require("region"), [&](std::size_t row, const std::string& name) {
    const bool has_control = std::any_of(name.begin(), name.end(),
                                         [](unsigned char letter) { return letter < ' ' || letter == 0x7F; });
    if (fold(name).empty() || has_control)
      refuse(csv.where(row), "{} cannot name a region. Give a name on one line, with a letter or digit",
             quote(name));
    if (!seen.insert(fold(name)).second)
      refuse(csv.where(row), "the region {} is listed twice. Remove one", quote(name));
    regions.push_back({name, "", {}});
  });
  read_regions(csv, regions);
  for (const Region& region : regions) {
    // "São Paulo" in a file is a region of its own, beside SP.
    const auto known = region_by_folded_name_.find(fold(region.name));
    if (known != region_by_folded_name_.end() && fold(labels(*region_)[known->second]) != known->first)
      region_by_folded_name_.erase(known);
    adopt(region);
  }
}

Names Model::region_columns() const {
  Names names;
  for (const Parameter& parameter : declared_.parameters) {
    if (!parameter.is_label() && parameter.column != periods_column_) names.push_back(parameter.name);
  }
  return names;
}

void Model::read_regions(const CsvFile& file, std::vector<Region>& regions) {
  for (const std::string& name : region_columns()) {
    const Parameter& parameter = declared_.parameter(name);
    const bool required = std::isnan(parameter.fallback) && parameter.derived.empty();
    if (!required && !file.find(name)) continue;
    const std::vector<double> values = read_numbers(file, file.require(name), parameter);
    for (std::size_t row = 0; row < values.size(); ++row)
      regions[row].values.emplace_back(parameter.column, values[row]);
  }
}

std::vector<double> Model::read_series(std::string_view /*text*/, InputFiles& /*files*/,
                                       std::string_view /*where*/) const {
  throw std::logic_error(declared_.name + " declares a text parameter and does not read it");
}

double Model::encode(const Parameter& parameter, std::string_view text, InputFiles& files,
                     std::string_view where) {
  Names& names = labels_.at(parameter.column);
  if (&parameter == region_) {
    const auto found = region_by_folded_name_.find(fold(text));
    if (found != region_by_folded_name_.end()) return static_cast<double>(found->second);
  }
  const bool exact = parameter.kind == Kind::text;
  const auto found = std::find_if(names.begin(), names.end(), [&](const std::string& name) {
    return exact ? name == text : fold(name) == fold(text);
  });
  if (found != names.end()) return static_cast<double>(found - names.begin());
  if (!exact) refuse(where, "unknown {} {}. {}", parameter.name, quote(text), suggest(text, names));

  const std::vector<double> values = read_series(text, files, where);
  series_.insert(series_.end(), values.begin(), values.end());
  series_ends_.push_back(series_.size());
  names.emplace_back(text);
  return static_cast<double>(names.size() - 1);
}

void Model::prepare(double* row) const {
  double region = 0;
  if (region_ != nullptr)
    region = std::isnan(row[region_->column]) ? region_->fallback : row[region_->column];
  complete(row, defaults_[static_cast<std::size_t>(region)].data());
  row[common_column::periods] = row[periods_column_];
}

void Model::fill_defaults(double* row, const double* defaults) const {
  for (int column = common_column::count; column <= last_parameter_column_; ++column)
    row[column] = std::isnan(row[column]) ? defaults[column] : row[column];
}

void Model::point_to_series(double* row, int text_column, int offset_column) const {
  const auto label = static_cast<std::size_t>(row[text_column]);
  const std::size_t start = label == 0 ? 0 : series_ends_[label - 1];
  row[offset_column] = static_cast<double>(start);
  row[offset_column + 1] = static_cast<double>(series_ends_[label] - start);
}

std::size_t Model::longest_series() const {
  std::size_t longest = 0;
  std::size_t start = 0;
  for (const std::size_t end : series_ends_) longest = std::max(longest, end - std::exchange(start, end));
  return longest;
}

int Model::longest_periods(const Usage& usage) const {
  const Parameter& parameter = declared_.parameter(declared_.periods_from);
  double longest = usage.highest(parameter);
  if (!usage.gives(parameter.column) && region_ != nullptr) {
    longest = 0;
    const std::set<int> usual{static_cast<int>(region_->fallback)};
    for (const int region : usage.gives(region_->column) ? usage.at(region_->column).labels : usual)
      longest = std::max(longest, defaults_[region][parameter.column]);
  }
  return static_cast<int>(std::clamp(longest, parameter.range.low, parameter.range.high));
}

void Model::refuse_both(const Usage& usage, std::string_view first, std::string_view second) const {
  const int one = declared_.parameter(first).column;
  const int other = declared_.parameter(second).column;
  if (usage.gives(one) && usage.gives(other))
    refuse(usage.at(other).where, "{} and {} (at {}) set the same thing. Give one of them", second, first,
           usage.at(one).where);
}

void Model::note_unused(const Usage& usage, const Names& names, std::string_view unless, Names& notes) const {
  for (const std::string& name : names) {
    const int column = declared_.parameter(name).column;
    if (usage.gives(column))
      notes.push_back(fmt::format("{}: {} has no effect unless {}", usage.at(column).where, name, unless));
  }
}

void Model::run_stage(double* row, int stage) {
  row[common_column::stages] += 1U << static_cast<unsigned>(stage);
}

void Model::conclude(double* row, kernels::Status status, int reason) {
  if (row[common_column::status] != 0) return;
  row[common_column::status] = static_cast<int>(status);
  row[common_column::reason] = reason;
}

}  // namespace episweep
