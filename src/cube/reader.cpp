#include "cube/reader.hpp"

#include <algorithm>
#include <cmath>
#include <unordered_map>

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

}  // namespace

struct CubeReader::OpenFile {
  hdf5::File file;
  std::map<std::string, hdf5::Dataset> datasets;

  // They stay open, with their chunk caches.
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
    file_ = std::make_unique<OpenFile>(OpenFile{hdf5::File::open(path), {}});
    read_layout();
  } catch (const InputError&) {
    throw;
  } catch (const std::exception& error) {
    refuse(name_, "this HDF5 file is truncated or damaged ({}). Copy it again, or run the sweep again",
           error.what());
  }
}

CubeReader::~CubeReader() = default;

void CubeReader::read_layout() {
  Attributes& attributes = layout_.attributes = file_->file.object("/").attributes();
  const double format = attributes.number("episweep_format");
  if (std::isnan(format))
    refuse(name_,
           "this HDF5 file is not an episweep cube: it has no episweep_format. Give a file that `episweep "
           "run` wrote");
  if (format > cube_format)
    refuse(name_, "this cube has format {}, and this episweep reads up to {}. Update episweep", format,
           cube_format);

  const Names members = file_->file.members();
  const Names dimensions = split(attributes.text("sweep_dimensions"), ' ');
  const Names sizes = split(attributes.text("sweep_shape"), ' ');
  double scenarios = 1;
  for (std::size_t i = 0; i < dimensions.size(); ++i) {
    const Axis& axis = layout_.axes.emplace_back(contains(members, dimensions[i])
                                                     ? read_axis(dimensions[i])
                                                     : index_axis(dimensions[i], std::stoull(sizes.at(i))));
    scenarios *= static_cast<double>(axis.size);
  }
  if (scenarios < 1 || scenarios > limits::scenarios) fail("its dimensions are impossible");
  if (const double count = attributes.number("shard_count"); !std::isnan(count)) {
    const double index = attributes.number("shard_index");
    if (!(index >= 0 && index < count && count <= scenarios)) fail("its shard number is impossible");
    layout_.shard = {static_cast<std::uint64_t>(index), static_cast<std::uint64_t>(count)};
  }
  for (const char* structural : {"sweep_dimensions", "sweep_shape", "shard_index", "shard_count"})
    attributes.erase(structural);
  for (const std::string& member : members) {
    if (!contains(dimensions, member) && member != "scenario") read_member(member);
  }
  if (layout_.find("status") == nullptr || layout_.find("reason") == nullptr) fail("it has no status");
  for (const Variable& variable : layout_.variables) {
    if (file_->dataset(variable.name).cell_count() != size() * layout_.cells_per_scenario(variable))
      fail("{} does not match its dimensions", variable.name);
  }
}

// Whatever has no role, such as a dataset that a user added, is left alone.
void CubeReader::read_member(const std::string& member) {
  const Attributes attributes = file_->file.object(member).attributes();
  const std::string role = attributes.text("role");
  if (member == "week" || member == "day") {
    layout_.time = read_axis(member);
  } else if (attributes.text("CLASS") == "DIMENSION_SCALE") {
    layout_.other_axes.push_back(read_axis(member));
  } else if (attributes.find("along") != nullptr) {
    layout_.annotations.push_back({read_axis(member), attributes.text("along"), role});
  } else if (!role.empty()) {
    layout_.variables.push_back({member, attributes.text("long_name"), attributes.text("units"), role,
                                 storage_for(file_->dataset(member).type()),
                                 split(attributes.text("flag_meanings"), ' '), member == "doubts"});
  }
}

Axis CubeReader::read_axis(const std::string& member) const {
  const hdf5::Dataset& dataset = file_->dataset(member);
  const Attributes attributes = dataset.attributes();
  const hdf5::Type type = dataset.type();
  Axis axis{member, attributes.text("long_name"), attributes.text("units"), dataset.shape().at(0),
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
  try {
    file_->dataset(variable.name).read(file_type(storage), first * cells, count * cells, data);
  } catch (const std::runtime_error& error) {
    refuse(name_, "its dataset {} is damaged ({})", variable.name, error.what());
  }
}

std::vector<double> CubeReader::read(const std::string& variable, std::uint64_t first,
                                     std::uint64_t count) const {
  const Variable& found = require(variable);
  std::vector<double> values(count * layout_.cells_per_scenario(found));
  read_as(Storage::float64, found, first, count, values.data());
  return values;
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
  Names names = layout_.axis_names();
  for (const Annotation& annotation : layout_.annotations) {
    if (layout_.find_axis(annotation.dimension)) names.push_back(annotation.values.name);
  }
  return names;
}

Names CubeReader::labels(std::uint64_t scenario) const {
  Names texts = layout_.coordinates(scenario);
  for (const Annotation& annotation : layout_.annotations) {
    if (const auto axis = layout_.find_axis(annotation.dimension))
      texts.push_back(annotation.values.text(layout_.position(scenario, *axis)));
  }
  return texts;
}

}  // namespace episweep
