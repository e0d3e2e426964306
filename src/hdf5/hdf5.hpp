// HDF5's C API behind handles that close themselves and errors that throw.
#pragma once

#include <hdf5.h>

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "cube/layout.hpp"
#include "support/file.hpp"

namespace episweep::hdf5 {

// Throws std::runtime_error with HDF5's own text if `code` is negative.
void check(std::int64_t code);

class Handle {
 public:
  explicit Handle(hid_t id) : id_(id) { check(id); }
  ~Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
  }
  Handle(Handle&& other) noexcept : id_(std::exchange(other.id_, -1)) {}
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;

  // For something written, whose last write can fail.
  void close() { check(H5Idec_ref(std::exchange(id_, -1))); }
  operator hid_t() const { return id_; }  // NOLINT(google-explicit-constructor)

 private:
  hid_t id_;
};

using Shape = std::vector<hsize_t>;

// Neither takes HDF5's own lock, so readers and a writer never stand in each other's way.
Handle open_file(const Path& path);
Handle create_file(const Path& path);

Handle string_type();  // variable-length UTF-8
hid_t file_type(Storage storage);
Storage storage_of(hid_t dataset);
Handle make_space(const Shape& shape);
Shape shape_of(hid_t dataset);
Names member_names(hid_t file);  // in the order of their creation

void write_attribute(hid_t object, const std::string& name, const Attribute& value);
// Those that are one number or one text.
Attributes read_attributes(hid_t object);

// A stretch of a dataset in row-major order, which is a few boxes.
void read_flat(hid_t dataset, hid_t memory_type, std::uint64_t first, std::uint64_t count, void* data);
void write_flat(hid_t dataset, hid_t memory_type, std::uint64_t first, std::uint64_t count, const void* data);
Names read_strings(hid_t dataset, std::uint64_t first, std::uint64_t count);

}  // namespace episweep::hdf5
