#include "cube/create.hpp"

#include <hdf5_hl.h>

#include <algorithm>
#include <limits>
#include <map>
#include <numeric>

namespace episweep {
namespace {

using hdf5::check;
using hdf5::Handle;

class CubeBuilder {
 public:
  CubeBuilder(hid_t file, const Layout& layout, bool compressed)
      : file_(file), layout_(layout), compressed_(compressed) {}

  void build() {
    write_root_attributes();
    Names dimensions = layout_.axis_names();
    for (const Axis& axis : layout_.axes) {
      // A shard leaves out the plain indices, which would outweigh its share.
      if (!layout_.shard || axis.number || !axis.labels.empty()) add_axis(axis);
    }
    if (layout_.shard) {
      const auto first = static_cast<double>(layout_.first());
      add_axis({"scenario", "index of the scenario in the whole sweep", "1", layout_.size(), true,
                [first](std::uint64_t i) { return first + static_cast<double>(i); }});
      dimensions = {"scenario"};
    }
    if (layout_.time) add_axis(*layout_.time);
    for (const Axis& axis : layout_.other_axes) add_axis(axis);
    for (const Annotation& annotation : layout_.annotations) add_annotation(annotation);
    for (const Variable& variable : layout_.variables) add_variable(variable, dimensions);
  }

 private:
  void write_root_attributes() const {
    const Handle root(H5Gopen2(file_, "/", H5P_DEFAULT));
    Attributes attributes = layout_.attributes;
    Names sizes;
    for (const Axis& axis : layout_.axes) sizes.push_back(std::to_string(axis.size));
    attributes.set("sweep_dimensions", join(layout_.axis_names(), " "));
    attributes.set("sweep_shape", join(sizes, " "));
    if (layout_.shard) {
      attributes.set("shard_index", static_cast<std::int64_t>(layout_.shard->index));
      attributes.set("shard_count", static_cast<std::int64_t>(layout_.shard->count));
    }
    for (const auto& [name, value] : attributes.items) hdf5::write_attribute(root, name, value);
  }

  // About half a megabyte that is contiguous in row-major order, which is how cubes are written and read.
  static hdf5::Shape chunk_shape(const hdf5::Shape& shape) {
    hdf5::Shape chunk(shape.size());
    hsize_t room = 1U << 16U;
    for (std::size_t axis = shape.size(); axis-- > 0; room /= chunk[axis])
      chunk[axis] = std::clamp<hsize_t>(room, 1, shape[axis]);
    return chunk;
  }

  Handle create_dataset(const std::string& name, hid_t type, const hdf5::Shape& shape,
                        bool filled_by_writer) const {
    const double nan = std::numeric_limits<double>::quiet_NaN();
    const bool is_float = H5Tget_class(type) == H5T_FLOAT;
    const Handle creation(H5Pcreate(H5P_DATASET_CREATE));
    check(H5Pset_attr_creation_order(creation, H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED));
    check(H5Pset_obj_track_times(creation, false));
    if (is_float) check(H5Pset_fill_value(creation, H5T_NATIVE_DOUBLE, &nan));
    if (compressed_ && !shape.empty() && H5Tget_class(type) != H5T_STRING) {
      check(H5Pset_chunk(creation, static_cast<int>(shape.size()), chunk_shape(shape).data()));
      check(H5Pset_shuffle(creation));
      check(H5Pset_deflate(creation, 3));
    } else if (filled_by_writer) {
      check(H5Pset_alloc_time(creation, H5D_ALLOC_TIME_EARLY));
      check(H5Pset_fill_time(creation, H5D_FILL_TIME_NEVER));
    }
    Handle dataset(
        H5Dcreate2(file_, name.c_str(), type, hdf5::make_space(shape), H5P_DEFAULT, creation, H5P_DEFAULT));
    if (is_float) {
      const Handle fill(
          H5Acreate2(dataset, "_FillValue", type, hdf5::make_space({1}), H5P_DEFAULT, H5P_DEFAULT));
      check(H5Awrite(fill, H5T_NATIVE_DOUBLE, &nan));
    }
    return dataset;
  }

  static void describe(hid_t dataset, const std::string& long_name, const std::string& units) {
    hdf5::write_attribute(dataset, "long_name", long_name);
    hdf5::write_attribute(dataset, "units", units.empty() ? "1" : units);
  }

  Handle write_values(const Axis& axis) const {
    constexpr std::uint64_t piece = 1U << 16U;
    const Handle text_type = hdf5::string_type();
    const hid_t number_type = axis.whole ? H5T_NATIVE_INT64 : H5T_NATIVE_DOUBLE;
    Handle dataset =
        create_dataset(axis.name, axis.labels.empty() ? number_type : text_type, {axis.size}, false);
    for (std::uint64_t first = 0; first < axis.size; first += piece) {
      std::vector<double> numbers(std::min(piece, axis.size - first));
      std::vector<const char*> texts;
      for (std::size_t i = 0; i < numbers.size(); ++i) {
        numbers[i] = axis.at(first + i);
        if (!axis.labels.empty()) texts.push_back(axis.labels[static_cast<std::size_t>(numbers[i])].c_str());
      }
      if (texts.empty()) {
        hdf5::write_flat(dataset, H5T_NATIVE_DOUBLE, first, numbers.size(), numbers.data());
      } else {
        hdf5::write_flat(dataset, text_type, first, texts.size(), texts.data());
      }
    }
    describe(dataset, axis.long_name, axis.units);
    return dataset;
  }

  void add_axis(const Axis& axis) {
    Handle dataset = write_values(axis);
    check(H5DSset_scale(dataset, axis.name.c_str()));
    scales_.emplace(axis.name, std::move(dataset));
  }

  void add_annotation(const Annotation& annotation) {
    const auto axis = layout_.find_axis(annotation.dimension);
    if (!scales_.contains(annotation.dimension)) add_axis(layout_.axes[axis.value()]);
    const Handle dataset = write_values(annotation.values);
    hdf5::write_attribute(dataset, "role", annotation.role);
    hdf5::write_attribute(dataset, "along", annotation.dimension);
    check(H5DSattach_scale(dataset, scales_.at(annotation.dimension), 0));
  }

  void add_variable(const Variable& variable, Names dimensions) const {
    if (variable.is_path()) dimensions.push_back(layout_.time->name);
    hdf5::Shape shape;
    for (const std::string& dimension : dimensions) shape.push_back(hdf5::shape_of(scales_.at(dimension))[0]);
    const Handle dataset = create_dataset(variable.name, hdf5::file_type(variable.storage), shape, true);
    describe(dataset, variable.long_name, variable.units);
    hdf5::write_attribute(dataset, "role", variable.role);
    if (!variable.flags.empty()) {
      std::vector<std::int8_t> values(variable.flags.size());
      std::iota(values.begin(), values.end(), 0);
      const Handle flags(H5Acreate2(dataset, "flag_values", H5T_NATIVE_INT8,
                                    hdf5::make_space({values.size()}), H5P_DEFAULT, H5P_DEFAULT));
      check(H5Awrite(flags, H5T_NATIVE_INT8, values.data()));
      hdf5::write_attribute(dataset, "flag_meanings", join(variable.flags, " "));
    }
    for (unsigned axis = 0; axis < dimensions.size(); ++axis)
      check(H5DSattach_scale(dataset, scales_.at(dimensions[axis]), axis));
  }

  hid_t file_;
  const Layout& layout_;
  bool compressed_;
  std::map<std::string, Handle> scales_;
};

}  // namespace

Handle create_cube_file(const Path& path, const Layout& layout, bool compressed) {
  Handle file = hdf5::create_file(path);
  CubeBuilder(file, layout, compressed).build();
  return file;
}

}  // namespace episweep
