#include "cube/reader.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <unordered_map>

#include "batch/batch.hpp"
#include "hdf5/hdf5.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"

namespace episweep {

namespace {

Storage storage_for(hdf5::Type type) {
  for (const Storage storage : {Storage::float32, Storage::int32, Storage::int8}) {
    if (file_type(storage) == type) return storage;
  }
  return Storage::float64;
}

// Each row of counts becomes one number, with a bit for each count that is not 0.
void write_as_bits(const std::vector<double>& counts, std::uint64_t rows, Storage storage, void* data) {
  with_type(storage, [&]<class T>(T /*type*/) {
    for (std::uint64_t row = 0; row < rows; ++row) {
      const std::size_t width = counts.size() / rows;
      int bits = 0;
      for (std::size_t bit = 0; bit < width; ++bit) bits |= counts[row * width + bit] > 0 ? 1 << bit : 0;
      static_cast<T*>(data)[row] = static_cast<T>(bits);
    }
  });
}

}  // namespace

struct CubeReader::OpenFile {
  hdf5::File file;
  std::map<std::string, hdf5::Dataset> datasets;
  std::map<std::string, Axis> texts;  // variables that are stored as text, and are read as flags

  // Datasets stay open, so that they keep their chunk caches.
  const hdf5::Dataset& dataset(const std::string& name) {
    if (!datasets.contains(name)) datasets.emplace(name, file.dataset(name));
    return datasets.at(name);
  }
};

CubeReader::CubeReader(const Path& path) : name_(path.string()) {
  const File file = File::open_input(path, {});
  if (file.read_start(4) != "\x89HDF")
    refuse(name_, "this is {}, not an episweep cube. Give a file that `episweep run` wrote",
           file.size() == 0 ? "an empty file" : "no HDF5 file");
  try {
    file_ = std::make_unique<OpenFile>(OpenFile{hdf5::File::open(path), {}, {}});
    read_layout();
  } catch (const InputError&) {
    throw;
  } catch (const std::exception& error) {
    refuse(name_, "this HDF5 file is truncated or damaged ({}). Copy it again, or run the sweep again",
           error.what());
  }
}

CubeReader::CubeReader(const Path& path, AsSummary /*tag*/) : CubeReader(path) {
  std::erase_if(layout_.axes, [](const Axis& axis) { return axis.name == "sample"; });
  std::erase_if(layout_.variables, [](const Variable& variable) {
    return variable.name != "status" && variable.name != "doubts";
  });
  std::ranges::find(layout_.variables, "status", &Variable::name)->role = "none";
  // A cell has each doubt that any of its draws has.
  if (layout_.find("doubts") != nullptr) slices_["doubts"] = {"draws_with_doubt", 0, 0, "doubts"};
  slices_["status"] = {};
  for (const SummaryVariable& summary : layout_.summaries) {
    if (summary.role == "summary" && !contains(summary.further, "probability")) add_slices(summary);
  }
  layout_.other_axes.clear();
}

void CubeReader::add_slices(const SummaryVariable& whole) {
  const bool is_path = layout_.time && contains(whole.further, layout_.time->name);
  const auto add = [&](const std::string& name, std::size_t place, std::size_t stride) {
    layout_.variables.push_back({name, whole.long_name, whole.units, is_path ? "path" : "outcome"});
    slices_[name] = {whole.name, place, stride, whole.subject.empty() ? name : whole.subject};
  };
  if (whole.further.size() == (is_path ? 1 : 0)) return add(whole.name, 0, 1);
  const Axis& axis = layout_.further_axis(whole.further.back());
  for (std::size_t place = 0; place < axis.size; ++place) {
    std::string name = whole.name;
    if (axis.name == "quantile") {
      std::string percent = fmt::format("{:.10g}", 100 * axis.at(place));
      std::ranges::replace_if(
          percent, [](char letter) { return letter == '.' || letter == '-'; }, '_');
      name.replace(name.find("quantiles"), std::string_view("quantiles").size(), "quantile_" + percent);
    } else {
      name += (axis.name == "factor" ? "_by_" : "_") + axis.text(place);
    }
    add(name, place, axis.size);
  }
}

CubeReader::~CubeReader() = default;

void CubeReader::read_layout() {
  layout_.attributes = file_->file.object("/").attributes();
  const std::uint64_t format = layout_.get(attribute::episweep_format);
  if (format == 0)
    refuse(name_,
           "this HDF5 file is not an episweep cube: it has no episweep_format. Give a file that `episweep "
           "run` wrote");
  if (format > cube_format)
    refuse(name_, "this cube has format {}, and this episweep reads up to {}. Update episweep", format,
           cube_format);

  const Names members = file_->file.members();
  if (!contains(members, "status") || !contains(members, "reason"))
    refuse(name_,
           "it lacks the datasets status and reason, which tell the solved scenarios. If you saved it "
           "from Python, keep those two");
  read_dimensions(members);
  for (const std::string& member : members) {
    if (!layout_.find_axis(member) && !(layout_.shard && member == "scenario")) read_member(member);
  }
  if (layout_.find("status") == nullptr || layout_.find("reason") == nullptr) fail("it has no status");
  for (const Variable& variable : layout_.variables) {
    if (file_->dataset(variable.name).cell_count() !=
        layout_.rows_of(variable) * layout_.cells_per_scenario(variable))
      fail("{} does not match its dimensions", variable.name);
  }
  for (const SummaryVariable& summary : layout_.summaries) {
    if (file_->dataset(summary.name).cell_count() !=
        layout_.summary_cells() * layout_.cells_per_summary(summary))
      fail("{} does not match its dimensions", summary.name);
  }
}

// A shard lies along one dimension, so the sweep's are in its attributes. Otherwise `status` has them.
void CubeReader::read_dimensions(const Names& members) {
  const bool is_shard = layout_.has(attribute::shard_count);
  Names dimensions = file_->file.dimension_names(file_->dataset("status"));
  hdf5::Shape sizes = file_->dataset("status").shape();
  if (is_shard || contains(dimensions, "")) {
    dimensions = layout_.get(attribute::sweep_dimensions);
    sizes.clear();
    for (const std::string& size : layout_.get(attribute::sweep_shape)) sizes.push_back(std::stoull(size));
  }
  double scenarios = 1;
  for (std::size_t i = 0; i < dimensions.size(); ++i) {
    const Axis& axis = layout_.axes.emplace_back(
        contains(members, dimensions[i]) ? read_axis(dimensions[i]) : index_axis(dimensions[i], sizes.at(i)));
    scenarios *= static_cast<double>(axis.size);
  }
  if (scenarios < 1) refuse(name_, "it holds no scenarios");
  if (scenarios > limits::scenarios) fail("its dimensions are impossible");
  if (is_shard) {
    const double index = layout_.number(attribute::shard_index.name);
    const auto shards = static_cast<double>(layout_.get(attribute::shard_count));
    if (!(index >= 0 && index < shards && shards <= scenarios)) fail("its shard number is impossible");
    layout_.shard = {layout_.get(attribute::shard_index), layout_.get(attribute::shard_count)};
  }
  for (const char* structural : {attribute::sweep_dimensions.name, attribute::sweep_shape.name,
                                 attribute::shard_index.name, attribute::shard_count.name})
    layout_.attributes.erase(structural);
}

// Whatever has no role, such as a dataset that a user added, is left alone.
void CubeReader::read_member(const std::string& member) {
  const Attributes attributes = file_->file.object(member).attributes();
  const std::string role = attributes.text("role");
  if (role.empty() && !file_->file.is_dataset(member)) return;
  if (role == "summary" || role == "tally") return read_summary_variable(member, attributes);
  const bool is_one_value = file_->dataset(member).shape().empty() && attributes.find("common_to") == nullptr;
  if (is_one_value && (role.empty() || !layout_.axes.empty())) {
    // This is what xarray leaves of a dimension once one value is selected from it.
    const Axis value = read_axis(member);
    layout_.attributes.set(member, value.labels.empty() ? Attribute(value.at(0)) : Attribute(value.text(0)));
  } else if (member == "week" || member == "day" || member == "period") {
    layout_.time = read_axis(member);
  } else if (attributes.text("CLASS") == "DIMENSION_SCALE") {
    layout_.other_axes.push_back(read_axis(member));
  } else if (attributes.find("along") != nullptr) {
    layout_.annotations.push_back({read_axis(member), attributes.text("along"), role});
  } else if (!role.empty()) {
    read_variable(member, attributes);
  }
}

void CubeReader::read_summary_variable(const std::string& member, const Attributes& attributes) {
  const hdf5::Dataset& dataset = file_->dataset(member);
  Names further = file_->file.dimension_names(dataset);
  std::erase_if(further, [&](const std::string& name) { return layout_.find_axis(name).has_value(); });
  layout_.summaries.push_back({member, attributes.text("long_name"), attributes.text("units"),
                               attributes.text("role"), dataset.type() == hdf5::Type::int64, further,
                               attributes.text("of")});
}

void CubeReader::read_variable(const std::string& member, const Attributes& attributes) {
  const hdf5::Dataset& dataset = file_->dataset(member);
  Variable variable{member,
                    attributes.text("long_name"),
                    attributes.text("units"),
                    attributes.text("role"),
                    storage_for(dataset.type()),
                    split(attributes.text("flag_meanings"), ' '),
                    member == "doubts",
                    attributes.text("definition")};
  Names dimensions = file_->file.dimension_names(dataset);
  if (variable.is_path() && !dimensions.empty() && !layout_.find_axis(dimensions.back())) {
    dimensions.pop_back();
  } else if (variable.is_path()) {
    variable.role = "outcome";  // if one period was selected
  }
  Names expected = file_->file.dimension_names(file_->dataset("status"));
  if (dimensions != expected) std::erase(expected, variable.common_to = attributes.text("common_to"));
  if (dimensions != expected && !contains(dimensions, "") && !contains(expected, ""))
    refuse(name_, "{} has the dimensions ({}), and status has ({}). Save them alike, with time last", member,
           join(file_->file.dimension_names(dataset)), join(expected));
  if (dataset.type() == hdf5::Type::text) {
    variable.storage = Storage::int32;
    variable.flags = file_->texts.emplace(member, read_axis(member)).first->second.labels;
  }
  layout_.variables.push_back(variable);
}

Axis CubeReader::read_axis(const std::string& member) const {
  const hdf5::Dataset& dataset = file_->dataset(member);
  const Attributes attributes = dataset.attributes();
  if (attributes.text("NAME").starts_with(dimension_without_values)) {
    Axis length = index_axis(member, dataset.cell_count());
    length.has_values = member != "tally_word";
    return length;
  }
  const hdf5::Type type = dataset.type();
  Axis axis{member, attributes.text("long_name"), attributes.text("units"), dataset.cell_count(),
            type != hdf5::Type::float64 && type != hdf5::Type::float32};
  if (type != hdf5::Type::text) {
    // One block is kept, since a dimension can be as long as the sweep.
    axis.number = [&dataset, size = axis.size, start = std::uint64_t{0},
                   block = std::vector<double>()](std::uint64_t index) mutable {
      if (index < start || index - start >= block.size()) {
        start = index - index % block_size;
        block.resize(std::min(block_size, size - start));
        dataset.read(hdf5::Type::float64, start, block.size(), block.data());
      }
      return block[index - start];
    };
    return axis;
  }
  auto codes = std::make_shared<std::vector<int>>();
  std::unordered_map<std::string, int> known;
  for (std::uint64_t first = 0; first < axis.size; first += block_size) {
    for (const std::string& label : dataset.read_text(first, std::min(block_size, axis.size - first))) {
      const auto [entry, is_new] = known.try_emplace(label, axis.labels.size());
      if (is_new) axis.labels.push_back(label);
      codes->push_back(entry->second);
    }
  }
  axis.number = [codes](std::uint64_t index) { return codes->at(index); };
  return axis;
}

bool CubeReader::is_compressed() const { return file_->dataset("status").is_compressed(); }

std::uint64_t CubeReader::count_pending() const {
  std::uint64_t pending = 0;
  for_each_block(1, [&](std::uint64_t first, std::uint64_t count) {
    const std::vector<Status> statuses = read_statuses(first, count);
    pending += std::count(statuses.begin(), statuses.end(), Status::pending);
  });
  return pending;
}

std::string CubeReader::subject_of(const std::string& variable) const {
  return slices_.contains(variable) ? slices_.at(variable).subject : variable;
}

const Variable& CubeReader::require(const std::string& variable) const {
  if (const Variable* found = layout_.find(variable)) return *found;
  refuse(name_,
         "this needs the dataset {}, which the cube does not have. List it under [output], and run the sweep "
         "again",
         quote(variable));
}

void CubeReader::read_as(Storage storage, const Variable& variable, std::uint64_t first, std::uint64_t count,
                         void* data) const {
  const std::size_t cells = layout_.cells_per_scenario(variable);
  if (const auto slice = slices_.find(variable.name); slice != slices_.end()) {
    const auto& source = slice->second;
    if (variable.flags_are_bits)
      return write_as_bits(read_summary(source.dataset, first, count), count, storage, data);
    // A cell's row stands whether or not it has all of its draws.
    const std::vector<double> values =
        source.dataset.empty() ? std::vector(count, 1.0) : read_summary(source.dataset, first, count);
    return with_type(storage, [&]<class T>(T /*type*/) {
      for (std::uint64_t i = 0; i < count * cells; ++i)
        static_cast<T*>(data)[i] =
            static_cast<T>(values[source.dataset.empty() ? i : i * source.stride + source.place]);
    });
  }
  if (const auto text = file_->texts.find(variable.name); text != file_->texts.end()) {
    with_type(storage, [&]<class T>(T /*type*/) {
      for (std::uint64_t i = 0; i < count * cells; ++i)
        static_cast<T*>(data)[i] = static_cast<T>(text->second.at(first * cells + i));
    });
    return;
  }
  try {
    if (layout_.find_axis(variable.common_to)) return read_common(storage, variable, first, count, data);
    file_->dataset(variable.name).read(file_type(storage), first * cells, count * cells, data);
  } catch (const std::runtime_error& error) {
    refuse(name_, "its dataset {} is damaged ({})", variable.name, error.what());
  }
}

void CubeReader::read_common(Storage storage, const Variable& variable, std::uint64_t first,
                             std::uint64_t count, void* data) const {
  std::vector<double> rows(layout_.rows_of(variable));
  file_->dataset(variable.name).read(hdf5::Type::float64, 0, rows.size(), rows.data());
  with_type(storage, [&]<class T>(T /*type*/) {
    for (std::uint64_t i = 0; i < count; ++i)
      static_cast<T*>(data)[i] = static_cast<T>(rows[layout_.row_of(variable, first + i)]);
  });
}

std::vector<double> CubeReader::read(const std::string& variable, std::uint64_t first,
                                     std::uint64_t count) const {
  const Variable& found = require(variable);
  std::vector<double> values(count * layout_.cells_per_scenario(found));
  read_as(Storage::float64, found, first, count, values.data());
  return values;
}

void CubeReader::read_summary_as(hdf5::Type type, const SummaryVariable& variable, std::uint64_t first,
                                 std::uint64_t count, void* data) const {
  // The further dimensions may have left the layout.
  const hdf5::Dataset& dataset = file_->dataset(variable.name);
  const std::uint64_t cells = dataset.cell_count() / layout_.summary_cells();
  try {
    dataset.read(type, first * cells, count * cells, data);
  } catch (const std::runtime_error& error) {
    refuse(name_, "its dataset {} is damaged ({})", variable.name, error.what());
  }
}

std::vector<double> CubeReader::read_summary(const std::string& variable, std::uint64_t first,
                                             std::uint64_t count) const {
  const SummaryVariable* found = layout_.find_summary(variable);
  if (found == nullptr)
    refuse(name_, "this needs the summary's dataset {}, which the cube does not have", quote(variable));
  std::vector<double> values(count * (file_->dataset(variable).cell_count() / layout_.summary_cells()));
  read_summary_as(hdf5::Type::float64, *found, first, count, values.data());
  return values;
}

std::uint64_t CubeReader::count_draws(const std::string& variable) const {
  const std::vector<double> counts = read_summary(variable, 0, layout_.summary_cells());
  return static_cast<std::uint64_t>(std::accumulate(counts.begin(), counts.end(), 0.0));
}

std::vector<Status> CubeReader::read_statuses(std::uint64_t first, std::uint64_t count) const {
  std::vector<Status> statuses(count);
  read_as(Storage::int8, require("status"), first, count, statuses.data());
  return statuses;
}

bool CubeReader::has(const std::string& name) const {
  return layout_.find(name) != nullptr || layout_.find_axis(name) || !std::isnan(layout_.number(name));
}

std::vector<double> CubeReader::read_input(const std::string& parameter, std::uint64_t first,
                                           std::uint64_t count) const {
  if (layout_.find(parameter) != nullptr || !has(parameter)) return read(parameter, first, count);
  std::vector<double> values(count, layout_.number(parameter));
  if (const auto axis = layout_.find_axis(parameter)) {
    for (std::uint64_t i = 0; i < count; ++i)
      values[i] = layout_.axes[*axis].at(layout_.position(first + i, *axis));
  }
  return values;
}

Names CubeReader::verdicts(std::uint64_t first, std::uint64_t count) const {
  const auto status = read("status", first, count);
  const auto reason = read("reason", first, count);
  Names texts(count);
  for (std::uint64_t i = 0; i < count; ++i) {
    if (!is_solved(status[i])) texts[i] = layout_.verdict(status[i], reason[i]);
  }
  return texts;
}

Names CubeReader::label_names() const {
  Names names;
  for (const LabelColumn& column : layout_.label_columns()) names.push_back(column.values->name);
  return names;
}

Names CubeReader::labels(std::uint64_t scenario) const {
  Names texts;
  for (const auto& [values, axis] : layout_.label_columns())
    texts.push_back(values->text(layout_.position(scenario, axis)));
  return texts;
}

}  // namespace episweep
