#include "cube/create.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "support/error.hpp"

namespace episweep {
namespace {

using hdf5::Dataset;
using hdf5::Type;

class CubeBuilder {
 public:
  CubeBuilder(const hdf5::File& file, const Layout& layout, bool compressed)
      : file_(file), layout_(layout), compressed_(compressed) {}

  void build() {
    write_root_attributes();
    Names dimensions = layout_.axis_names();
    for (const Axis& axis : layout_.axes) {
      // A shard leaves out the plain indices, which would outweigh its share.
      if (!layout_.shard || !axis.is_index())
        add_axis(axis, !compressed_ && is_written_with_the_blanks(layout_, axis));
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
    std::erase(dimensions, "sample");
    for (const SummaryVariable& summary : layout_.summaries) {
      Names all = dimensions;
      all.insert(all.end(), summary.further.begin(), summary.further.end());
      const Dataset dataset = add_over(all, summary.name, summary.long_name, summary.units, summary.type());
      dataset.set("role", summary.role);
      if (!summary.subject.empty()) dataset.set("of", summary.subject);
    }
  }

 private:
  void write_root_attributes() const {
    const hdf5::Object root = file_.object("/");
    Attributes attributes = layout_.attributes;
    Names sizes;
    for (const Axis& axis : layout_.axes) sizes.push_back(std::to_string(axis.size));
    attribute::sweep_dimensions.set(attributes, layout_.axis_names());
    attribute::sweep_shape.set(attributes, sizes);
    if (layout_.shard) {
      attribute::shard_index.set(attributes, layout_.shard->index);
      attribute::shard_count.set(attributes, layout_.shard->count);
    }
    for (const auto& [name, value] : attributes.items) root.set(name, value);
  }

  Dataset add_described(const std::string& name, const std::string& long_name, const std::string& units,
                        Type type, const hdf5::Shape& shape, bool left_to_writer) const {
    const hdf5::Layout uncompressed = left_to_writer ? hdf5::Layout::allocated : hdf5::Layout::plain;
    Dataset dataset =
        file_.add_dataset(name, type, shape, compressed_ ? hdf5::Layout::compressed : uncompressed);
    dataset.set("long_name", long_name);
    dataset.set("units", units.empty() ? "1" : units);
    return dataset;
  }

  Dataset add_values(const Axis& axis, bool left_to_writer) const {
    constexpr std::uint64_t piece = 1U << 16U;
    const Type number_type = axis.whole ? Type::int64 : Type::float64;
    Dataset dataset =
        add_described(axis.name, axis.long_name, axis.units, axis.labels.empty() ? number_type : Type::text,
                      {axis.size}, left_to_writer);
    for (std::uint64_t first = 0; !left_to_writer && first < axis.size; first += piece) {
      std::vector<double> numbers(std::min(piece, axis.size - first));
      std::vector<const char*> texts;
      for (std::size_t i = 0; i < numbers.size(); ++i) {
        numbers[i] = axis.at(first + i);
        if (!axis.labels.empty()) texts.push_back(axis.labels[static_cast<std::size_t>(numbers[i])].c_str());
      }
      if (texts.empty()) {
        dataset.write(Type::float64, first, numbers.size(), numbers.data());
      } else {
        dataset.write(Type::text, first, texts.size(), texts.data());
      }
    }
    return dataset;
  }

  void add_axis(const Axis& axis, bool left_to_writer = false) {
    Dataset dataset = axis.has_values
                          ? add_values(axis, left_to_writer)
                          : file_.add_dataset(axis.name, Type::int8, {axis.size}, hdf5::Layout::plain);
    dataset.make_scale(axis.has_values ? axis.name
                                       : fmt::format("{}.{:10}", dimension_without_values, axis.size));
    scales_.emplace(axis.name, std::move(dataset));
  }

  void add_annotation(const Annotation& annotation) {
    const auto axis = layout_.find_axis(annotation.dimension);
    if (!scales_.contains(annotation.dimension)) add_axis(layout_.axes[axis.value()]);
    const Dataset dataset = add_values(annotation.values, false);
    dataset.set("role", annotation.role);
    dataset.set("along", annotation.dimension);
    dataset.attach_scale(scales_.at(annotation.dimension), 0);
  }

  void add_variable(const Variable& variable, Names dimensions) const {
    if (variable.is_path()) dimensions.push_back(layout_.time->name);
    std::erase(dimensions, variable.common_to);
    const Dataset dataset =
        add_over(dimensions, variable.name, variable.long_name, variable.units, file_type(variable.storage));
    dataset.set("role", variable.role);
    if (!variable.common_to.empty()) dataset.set("common_to", variable.common_to);
    if (!variable.definition.empty()) dataset.set("definition", variable.definition);
    if (!variable.flags.empty()) {
      std::vector<std::int32_t> values(variable.flags.size());
      for (std::size_t i = 0; i < values.size(); ++i)
        values[i] = static_cast<std::int32_t>(variable.flags_are_bits ? 1U << i : i);
      dataset.set(variable.flags_are_bits ? "flag_masks" : "flag_values", values,
                  file_type(variable.storage));
      dataset.set("flag_meanings", join(variable.flags, " "));
    }
  }

  Dataset add_over(const Names& dimensions, const std::string& name, const std::string& long_name,
                   const std::string& units, Type type) const {
    hdf5::Shape shape;
    for (const std::string& dimension : dimensions) shape.push_back(scales_.at(dimension).cell_count());
    Dataset dataset = add_described(name, long_name, units, type, shape, true);
    for (unsigned axis = 0; axis < dimensions.size(); ++axis)
      dataset.attach_scale(scales_.at(dimensions[axis]), axis);
    return dataset;
  }

  const hdf5::File& file_;
  const Layout& layout_;
  bool compressed_;
  std::map<std::string, Dataset> scales_;
};

}  // namespace

hdf5::File create_cube_file(const Path& path, const Layout& layout, bool compressed) {
  hdf5::File file = hdf5::File::create(path);
  CubeBuilder(file, layout, compressed).build();
  return file;
}

std::uint64_t offset_of(const hdf5::File& file, const std::string& cube_name, const std::string& dataset,
                        Type type) {
  const std::optional<std::uint64_t> offset = file.dataset(dataset).offset_as(type);
  if (!offset)
    refuse(cube_name, "its dataset {} was rewritten, so it cannot be resumed. Start again with --force",
           dataset);
  return *offset;
}

}  // namespace episweep
