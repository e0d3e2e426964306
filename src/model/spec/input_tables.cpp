#include "spec/input_tables.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "built_in/places.hpp"
#include "support/error.hpp"

namespace episweep {

std::vector<double> read_numbers(const CsvFile& file, std::size_t column, const Parameter& parameter) {
  const bool counts = parameter.unit == "people" || parameter.unit == "beds" ||
                      parameter.unit.starts_with("currency") || parameter.unit.starts_with("R$");
  const std::string units = parameter.name +
                            (parameter.unit.empty() || parameter.unit == "1" ? "" : " in " + parameter.unit) +
                            (parameter.help.empty() ? "" : " (" + parameter.help + ")");
  std::vector<double> values =
      file.numbers(column, {parameter.kind == Kind::whole, counts, units, [](const std::string& cell) {
                              return contains({"none", "inf"}, fold(cell)) && !cell.starts_with('-')
                                         ? std::optional(infinity)
                                         : std::nullopt;
                            }});
  for (std::size_t row = 0; row < values.size(); ++row) {
    if (const auto complaint = parameter.complaint(values[row])) refuse(file.where(row), "{}", *complaint);
  }
  return values;
}

InputTables::InputTables(std::shared_ptr<const ModelSpec> spec, Declaration declared)
    : declared_(std::make_shared<const Declaration>(std::move(declared))), spec_(std::move(spec)) {
  if (const Parameter* region = declared_->region()) region_column_ = region->column;
  for (const Parameter& parameter : declared_->parameters) {
    if (parameter.is_label()) labels_[parameter.column] = parameter.choices;
  }
  for (const Region& region : declared_->regions) put_region(region);
  if (!region_column_) defaults_.push_back(defaults_for({}));
}

std::vector<double> InputTables::defaults_for(const Region& region) const {
  std::vector<double> row(declared_->column_count, not_a_number);
  for (const Parameter& parameter : declared_->parameters) row[parameter.column] = parameter.fallback;
  for (const auto& [column, value] : region.values) row[column] = value;
  return row;
}

void InputTables::put_region(const Region& region) {
  Names& names = labels_[region_column_.value()];
  const std::size_t index = region_by_folded_name_.try_emplace(fold(region.name), names.size()).first->second;
  if (!region.full_name.empty()) region_by_folded_name_.try_emplace(fold(region.full_name), index);
  names.resize(std::max(names.size(), index + 1));
  defaults_.resize(names.size());
  names[index] = region.name;
  defaults_[index] = defaults_for(region);
}

std::vector<Region> InputTables::read_regions(const CsvFile& file, const Names& columns) const {
  file.refuse_unexpected_columns();
  std::vector<Region> regions;
  std::set<std::string> seen;
  file.for_each_cell(file.require("region"), [&](std::size_t row, const std::string& name) {
    const bool has_control =
        std::ranges::any_of(name, [](unsigned char letter) { return letter < ' ' || letter == 0x7F; });
    if (fold(name).empty() || has_control)
      refuse(file.where(row), "{} cannot name a region. Give a name on one line, with a letter or digit",
             quote(name));
    if (!seen.insert(fold(name)).second)
      refuse(file.where(row), "the region {} is listed twice. Remove one", quote(name));
    regions.push_back({name, "", {}});
  });
  if (spec_->inputs.read_regions != nullptr) {
    spec_->inputs.read_regions(file, regions);
    return regions;
  }
  for (const std::string& name : columns) {
    const Parameter& parameter = declared_->parameter(name);
    const bool is_required = std::isnan(parameter.fallback) && parameter.derived.empty();
    if (parameter.is_label() || (!is_required && !file.find(name))) continue;
    const std::vector<double> values = read_numbers(file, file.require(name), parameter);
    for (std::size_t row = 0; row < values.size(); ++row)
      regions[row].values.emplace_back(parameter.column, values[row]);
  }
  return regions;
}

void InputTables::add_regions(std::string_view file, InputFiles& files, std::string_view where,
                              bool has_first_defaults) {
  if (!region_column_) refuse(where, "{} has no regions. Remove this line", declared_->name);
  Names columns = spec_->inputs.region_columns;
  for (const Parameter& parameter : declared_->parameters) {
    if (spec_->inputs.region_columns.empty() && !parameter.is_label() &&
        parameter.name != declared_->periods_from)
      columns.push_back(parameter.name);
  }
  columns.emplace_back("region");
  const CsvFile csv = files.read_and_keep(file, columns, where);
  const std::vector<Region> regions = read_regions(csv, columns);
  std::map<double, std::string> names_by_code;
  for (std::size_t row = 0; row < regions.size(); ++row) {
    const Region& region = regions[row];
    if (has_first_defaults) {
      const auto known = region_by_folded_name_.find(fold(region.name));
      if (known != region_by_folded_name_.end() &&
          fold(labels_[*region_column_][known->second]) != known->first)
        region_by_folded_name_.erase(known);
    } else if (models::is_known_place(region.name)) {
      // Any name of a built-in region's place replaces it, as USA does US.
      for (std::size_t index = 0; index < declared_->regions.size(); ++index) {
        if (models::relate_places(declared_->regions[index].name, region.name) == models::PlaceRelation::same)
          region_by_folded_name_.try_emplace(fold(region.name), index);
      }
    }
    put_region(region);
    const auto code = static_cast<double>(region_by_folded_name_.at(fold(region.name)));
    if (const auto [other, is_new] = names_by_code.try_emplace(code, region.name); !is_new)
      refuse(csv.where(row), "{} and {} name the same region. Remove or rename one", quote(other->second),
             quote(region.name));
    if (std::ranges::count(added_regions_, code) == 0) added_regions_.push_back(code);
  }
}

std::set<int> InputTables::regions_used(const InputRanges& ranges) const {
  if (!region_column_) return {0};
  return ranges.gives(*region_column_) ? ranges.at(*region_column_).labels
                                       : std::set{static_cast<int>(declared_->region()->fallback)};
}

std::string InputTables::date_of_region(int region) const {
  const bool is_built_in =
      region < std::ssize(declared_->regions) && std::ranges::count(added_regions_, region) == 0;
  return is_built_in ? declared_->regions[region].date : "";
}

Interval InputTables::values_of(const InputRanges& ranges, int column) const {
  if (ranges.gives(column)) return {ranges.at(column).lowest, ranges.at(column).highest};
  Interval values{infinity, -infinity};
  for (const int region : regions_used(ranges)) {
    const double value = defaults_[region][column];
    if (std::isnan(value)) return {value, value};
    values = {std::min(values.low, value), std::max(values.high, value)};
  }
  return values;
}

std::optional<double> InputTables::find_code(const Parameter& parameter, std::string_view label) const {
  if (const auto region = region_by_folded_name_.find(fold(label));
      is_region(parameter) && region != region_by_folded_name_.end())
    return static_cast<double>(region->second);
  if (is_region(parameter) && label == "file" && added_regions_.size() == 1) return added_regions_[0];
  const Names& names = labels(parameter);
  const auto found = std::ranges::find_if(names, [&](const std::string& name) {
    return parameter.kind == Kind::text ? name == label : fold(name) == fold(label);
  });
  return found == names.end() ? std::nullopt : std::optional(static_cast<double>(found - names.begin()));
}

double InputTables::encode(const Parameter& parameter, std::string_view label, InputFiles& files,
                           std::string_view where) {
  if (const std::optional<double> code = find_code(parameter, label)) return *code;
  if (is_region(parameter) && label == "file") {
    refuse(where, R"(region = "file" stands for all the regions of a regions file. {})",
           added_regions_.empty() ? R"(Name one, as in regions = "my-regions.csv")" : "Move it to [grid]");
  }
  if (parameter.kind != Kind::text)
    refuse(where, "unknown {} {}. {}", parameter.name, quote(label), suggest(label, labels(parameter)));
  assert(spec_->inputs.read_series != nullptr);
  return add_series(parameter, std::string(label),
                    spec_->inputs.read_series(*declared_, label, files, where));
}

double InputTables::add_series(const Parameter& parameter, std::string label,
                               std::span<const double> values) {
  Names& names = labels_.at(parameter.column);
  series_.insert(series_.end(), values.begin(), values.end());
  series_starts_.push_back(static_cast<int>(series_.size()));
  names.push_back(std::move(label));
  return static_cast<double>(names.size() - 1);
}

std::size_t InputTables::longest_series() const {
  int longest = 0;
  for (std::size_t label = 1; label < series_starts_.size(); ++label)
    longest = std::max(longest, series_starts_[label] - series_starts_[label - 1]);
  return longest;
}

}  // namespace episweep
