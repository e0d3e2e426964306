#include "spec/model.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "built_in/places.hpp"
#include "csv/header_search.hpp"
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

Model::Model(Declaration declared)
    : declared_(std::move(declared)),
      region_(declared_.region()),
      periods_column_(declared_.parameter(declared_.periods_from).column) {
  for (const Parameter& parameter : declared_.parameters) {
    if (parameter.is_label()) labels_[parameter.column] = parameter.choices;
  }
  for (const Region& region : declared_.regions) adopt(region);
  if (region_ == nullptr) defaults_.push_back(defaults_for({}));
}

std::vector<double> Model::defaults_for(const Region& region) const {
  std::vector<double> row(declared_.column_count, not_a_number);
  for (const Parameter& parameter : declared_.parameters) row[parameter.column] = parameter.fallback;
  for (const auto& [column, value] : region.values) row[column] = value;
  return row;
}

int Model::add_column(double usual) {
  for (std::vector<double>& region : defaults_) region.push_back(usual);
  return declared_.column_count++;
}

std::string Model::why_no_derivative_of(const Output& /*output*/, bool /*is_path*/,
                                        const InputRanges& /*ranges*/) const {
  return declared_.name + " offers no derivatives. sir-macro and .mod files do";
}

void Model::adopt_control(const Control& control, InputRanges& /*ranges*/) {
  refuse(control.where,
         "{0} has no controls for [optimise]. Use its parameters; `episweep models {0}` lists them",
         declared_.name);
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

void Model::add_regions(std::string_view file, InputFiles& files, std::string_view where,
                        bool has_first_defaults) {
  if (region_ == nullptr) refuse(where, "{} has no regions. Remove this line", declared_.name);
  Names columns = region_columns();
  columns.emplace_back("region");
  const CsvFile csv = files.read_and_keep(file, columns, where);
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
  std::map<double, std::string> names_by_code;
  for (std::size_t row = 0; row < regions.size(); ++row) {
    const Region& region = regions[row];
    if (has_first_defaults) {
      const auto known = region_by_folded_name_.find(fold(region.name));
      if (known != region_by_folded_name_.end() && fold(labels(*region_)[known->second]) != known->first)
        region_by_folded_name_.erase(known);
    } else if (models::is_known_place(region.name)) {
      // Any name of a built-in region's place replaces it, as USA does US.
      for (std::size_t index = 0; index < declared_.regions.size(); ++index) {
        if (models::relate_places(declared_.regions[index].name, region.name) == models::PlaceRelation::same)
          region_by_folded_name_.try_emplace(fold(region.name), index);
      }
    }
    adopt(region);
    const auto code = static_cast<double>(region_by_folded_name_.at(fold(region.name)));
    if (const auto [other, is_new] = names_by_code.try_emplace(code, region.name); !is_new)
      refuse(csv.where(row), "{} and {} name the same region. Remove or rename one", quote(other->second),
             quote(region.name));
    if (std::ranges::count(own_regions_, code) == 0) own_regions_.push_back(code);
  }
}

std::string Model::date_of_region(int region) const {
  const bool is_built_in =
      region < std::ssize(declared_.regions) && std::ranges::count(own_regions_, region) == 0;
  return is_built_in ? declared_.regions[region].date : "";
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

bool Model::is_label_of(const Parameter& parameter, std::string_view text) const {
  return (&parameter == region_ && region_by_folded_name_.contains(fold(text))) ||
         (parameter.kind == Kind::choice && match_name(text, labels(parameter)) != nullptr);
}

double Model::encode(const Parameter& parameter, std::string_view text, InputFiles& files,
                     std::string_view where) {
  Names& names = labels_.at(parameter.column);
  if (&parameter == region_) {
    const auto found = region_by_folded_name_.find(fold(text));
    if (found != region_by_folded_name_.end()) return static_cast<double>(found->second);
    if (text == "file" && own_regions_.size() == 1) return own_regions_[0];
    if (text == "file")
      refuse(where, R"(region = "file" stands for all the regions of a regions file. {})",
             own_regions_.empty() ? R"(Name one, as in regions = "my-regions.csv")" : "Move it to [grid]");
  }
  const bool exact = parameter.kind == Kind::text;
  const auto found = std::find_if(names.begin(), names.end(), [&](const std::string& name) {
    return exact ? name == text : fold(name) == fold(text);
  });
  if (found != names.end()) return static_cast<double>(found - names.begin());
  if (!exact) refuse(where, "unknown {} {}. {}", parameter.name, quote(text), suggest(text, names));

  return add_series(parameter, std::string(text), read_series(text, files, where));
}

double Model::add_series(const Parameter& parameter, std::string label, std::span<const double> values) {
  Names& names = labels_.at(parameter.column);
  series_.insert(series_.end(), values.begin(), values.end());
  series_starts_.push_back(static_cast<int>(series_.size()));
  names.push_back(std::move(label));
  return static_cast<double>(names.size() - 1);
}

std::size_t Model::longest_series() const {
  int longest = 0;
  for (std::size_t label = 1; label < series_starts_.size(); ++label)
    longest = std::max(longest, series_starts_[label] - series_starts_[label - 1]);
  return longest;
}

std::set<int> Model::regions_used(const InputRanges& ranges) const {
  if (region_ == nullptr) return {0};
  return ranges.gives(region_->column) ? ranges.at(region_->column).labels
                                       : std::set{static_cast<int>(region_->fallback)};
}

int Model::longest_periods(const InputRanges& ranges) const {
  const Parameter& parameter = declared_.parameter(declared_.periods_from);
  double longest = 0;
  for (const int region : regions_used(ranges))
    longest = std::max(longest, defaults_[region][parameter.column]);
  if (ranges.gives(parameter.column)) longest = ranges.highest(parameter);
  return static_cast<int>(std::clamp(longest, parameter.range.low, parameter.range.high));
}

void Model::refuse_both(const InputRanges& ranges, std::string_view first, std::string_view second) const {
  const int one = declared_.parameter(first).column;
  const int other = declared_.parameter(second).column;
  if (ranges.gives(one) && ranges.gives(other))
    refuse(ranges.at(other).where, "{} and {} (at {}) set the same thing. Give one of them", second, first,
           ranges.at(one).where);
}

void Model::note_unused(const InputRanges& ranges, const Names& names, std::string_view unless,
                        Names& notes) const {
  for (const std::string& name : names) {
    const int column = declared_.parameter(name).column;
    if (ranges.gives(column))
      notes.push_back(fmt::format("{}: {} has no effect unless {}", ranges.at(column).where, name, unless));
  }
}

}  // namespace episweep
