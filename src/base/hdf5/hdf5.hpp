// All that episweep asks of HDF5. Handles close themselves, and a failure is thrown as std::runtime_error
// with HDF5's own text.
#pragma once

#include <map>
#include <optional>
#include <span>
#include <utility>

#include "support/attributes.hpp"
#include "support/file.hpp"
#include "support/text.hpp"

namespace episweep::hdf5 {

// Numbers are native, since the cube's writer puts bytes in place itself. Text is variable-length UTF-8.
enum class Type { float64, float32, int64, int32, int8, text };

enum class Layout {
  plain,
  allocated,   // contiguous and given its place in the file, but not filled
  compressed,  // chunked, shuffled and deflated
};

using Shape = std::vector<std::uint64_t>;

class Handle {
 public:
  explicit Handle(std::int64_t id);
  ~Handle();
  Handle(Handle&& other) noexcept : id_(std::exchange(other.id_, -1)) {}
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;

  // Closes now, so that a failure of the last write is thrown.
  void close();
  operator std::int64_t() const { return id_; }  // NOLINT(google-explicit-constructor)

 private:
  std::int64_t id_;
};

// An object is a group or a dataset.
class Object : public Handle {
 public:
  using Handle::Handle;

  Attributes attributes() const;
  void set(const std::string& name, const Attribute& value) const;
  void set(const std::string& name, std::span<const std::int32_t> values, Type stored) const;
};

class Dataset : public Object {
 public:
  using Object::Object;

  Shape shape() const;
  std::uint64_t cell_count() const;
  // Returns the nearest type, if another program wrote the dataset with one that is not listed.
  Type type() const;
  bool is_compressed() const;
  // Returns where the cells start in the file, if they are stored contiguously and as exactly this type.
  std::optional<std::uint64_t> offset_as(Type stored) const;

  // These transfer a range of cells in row-major order, converted from or to the type in memory.
  void read(Type in_memory, std::uint64_t first, std::uint64_t count, void* data) const;
  void write(Type in_memory, std::uint64_t first, std::uint64_t count, const void* data) const;
  Names read_text(std::uint64_t first, std::uint64_t count) const;

  void make_scale(const std::string& name) const;
  void attach_scale(const Dataset& scale, unsigned axis) const;
};

// A file never takes HDF5's lock, so readers and a writer never stand in each other's way.
class File : public Handle {
 public:
  static File open(const Path& path);
  static File create(const Path& path);

  Names members() const;  // in the order of their creation
  Object object(const std::string& name) const;
  bool is_dataset(const std::string& name) const;
  Dataset dataset(const std::string& name) const;
  // Returns the scale that is attached to each dimension, or an empty name.
  Names dimension_names(const Dataset& dataset) const;
  // A dataset of floats has NaN as its fill value, for HDF5 and for netCDF.
  Dataset add_dataset(const std::string& name, Type type, const Shape& shape, Layout layout) const;

 private:
  using Handle::Handle;

  // The key is a scale's object reference. HDF5 searches the whole file to name a scale, which is slow.
  mutable std::map<std::uint64_t, std::string> scale_names_;
};

}  // namespace episweep::hdf5
