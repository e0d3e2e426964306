#include "hdf5/hdf5.hpp"

#include <algorithm>
#include <utility>

#include "support/error.hpp"

namespace episweep::hdf5 {
namespace {

Handle file_access() {
  // HDF5's own clean-up at exit crashes on a file whose closing failed, as on a full disk.
  static const herr_t once = H5dont_atexit();
  static_cast<void>(once);
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);  // for each thread
  Handle access(H5Pcreate(H5P_FILE_ACCESS));
  check(H5Pset_file_locking(access, false, true));
  return access;
}

template <class Transfer>
void for_each_box(hid_t dataset, hid_t memory_type, std::uint64_t first, std::uint64_t count,
                  Transfer transfer) {
  const Shape shape = shape_of(dataset);
  const Handle space(H5Dget_space(dataset));
  if (std::cmp_less(H5Sget_simple_extent_npoints(space), first + count))
    fail("a dataset is smaller than its dimensions say");
  for (std::uint64_t done = 0; done < count;) {
    // Whole trailing axes while the position is aligned to them and they fit, then as much of the next as
    // fits.
    Shape start(shape.size());
    Shape extent(shape.size(), 1);
    std::uint64_t rest = first + done;
    hsize_t cells = 1;
    bool growing = true;
    for (std::size_t axis = shape.size(); axis-- > 0; rest /= shape[axis]) {
      start[axis] = rest % shape[axis];
      if (growing) extent[axis] = std::min<hsize_t>(shape[axis] - start[axis], (count - done) / cells);
      cells *= extent[axis];
      growing = growing && extent[axis] == shape[axis];
    }
    if (!shape.empty())
      check(H5Sselect_hyperslab(space, H5S_SELECT_SET, start.data(), nullptr, extent.data(), nullptr));
    check(transfer(make_space(extent), space, done * H5Tget_size(memory_type)));
    done += cells;
  }
}

std::optional<Attribute> read_attribute(hid_t attribute) {
  const Handle type(H5Aget_type(attribute));
  if (H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute))) != 1) return std::nullopt;
  const auto read = [&](hid_t memory_type, auto value) {
    check(H5Aread(attribute, memory_type, &value));
    return value;
  };
  if (H5Tget_class(type) == H5T_INTEGER) return read(H5T_NATIVE_INT64, std::int64_t{});
  if (H5Tget_class(type) == H5T_FLOAT) return read(H5T_NATIVE_DOUBLE, 0.0);
  if (H5Tget_class(type) != H5T_STRING) return std::nullopt;
  if (H5Tis_variable_str(type) <= 0) {
    std::string text(H5Tget_size(type), '\0');
    check(H5Aread(attribute, type, text.data()));
    return text.substr(0, text.find('\0'));
  }
  char* letters = read(type, static_cast<char*>(nullptr));
  std::string text = letters == nullptr ? "" : letters;
  H5free_memory(letters);
  return text;
}

}  // namespace

void check(std::int64_t code) {
  if (code >= 0) return;
  std::string cause;
  const auto keep_innermost = [](unsigned depth, const H5E_error2_t* error, void* text) -> herr_t {
    if (depth == 0) *static_cast<std::string*>(text) = error->desc;
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep_innermost, &cause);
  // A failed system call comes with a page of detail, of which the system's message is what matters.
  constexpr std::string_view marker = "error message = '";
  if (const std::size_t at = cause.find(marker); at != std::string::npos) {
    cause = cause.substr(at + marker.size(), cause.find('\'', at + marker.size()) - at - marker.size());
  }
  fail("{}", cause.empty() ? "HDF5 failed" : cause);
}

Handle open_file(const Path& path) {
  const Handle access = file_access();
  return Handle(H5Fopen(path.c_str(), H5F_ACC_RDONLY, access));
}

Handle create_file(const Path& path) {
  const Handle access = file_access();
  // The 1.8 format has large attributes, and no flag that a killed writer would leave set.
  check(H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18));
  const Handle creation(H5Pcreate(H5P_FILE_CREATE));
  check(H5Pset_link_creation_order(creation, H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED));
  check(H5Pset_attr_creation_order(creation, H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED));
  check(H5Pset_obj_track_times(creation, false));
  return Handle(H5Fcreate(path.c_str(), H5F_ACC_EXCL, creation, access));
}

Handle string_type() {
  Handle type(H5Tcopy(H5T_C_S1));
  check(H5Tset_size(type, H5T_VARIABLE));
  check(H5Tset_cset(type, H5T_CSET_UTF8));
  return type;
}

// Native, since the writer puts bytes in place itself.
hid_t file_type(Storage storage) {
  switch (storage) {
    case Storage::float64:
      return H5T_NATIVE_DOUBLE;
    case Storage::float32:
      return H5T_NATIVE_FLOAT;
    case Storage::int32:
      return H5T_NATIVE_INT32;
    default:
      return H5T_NATIVE_INT8;
  }
}

Storage storage_of(hid_t dataset) {
  const Handle type(H5Dget_type(dataset));
  if (H5Tget_class(type) == H5T_FLOAT) return H5Tget_size(type) == 4 ? Storage::float32 : Storage::float64;
  return H5Tget_size(type) == 1 ? Storage::int8 : Storage::int32;
}

Handle make_space(const Shape& shape) {
  return Handle(shape.empty() ? H5Screate(H5S_SCALAR)
                              : H5Screate_simple(static_cast<int>(shape.size()), shape.data(), nullptr));
}

Shape shape_of(hid_t dataset) {
  const Handle space(H5Dget_space(dataset));
  Shape shape(std::max(0, H5Sget_simple_extent_ndims(space)));
  check(H5Sget_simple_extent_dims(space, shape.data(), nullptr));
  return shape;
}

Names member_names(hid_t file) {
  Names names;
  const auto add = [](hid_t /*group*/, const char* name, const H5L_info_t* /*info*/, void* list) -> herr_t {
    static_cast<Names*>(list)->emplace_back(name);
    return 0;
  };
  // A tool that rewrote the file may have dropped the order.
  if (H5Literate(file, H5_INDEX_CRT_ORDER, H5_ITER_INC, nullptr, add, &names) < 0)
    check(H5Literate(file, H5_INDEX_NAME, H5_ITER_INC, nullptr, add, &names));
  return names;
}

void write_attribute(hid_t object, const std::string& name, const Attribute& value) {
  const auto write = [&](hid_t type, const void* data) {
    const Handle attribute(H5Acreate2(object, name.c_str(), type, make_space({}), H5P_DEFAULT, H5P_DEFAULT));
    check(H5Awrite(attribute, type, data));
  };
  if (const auto* text = std::get_if<std::string>(&value)) {
    const char* letters = text->c_str();
    write(string_type(), &letters);
  } else if (const auto* whole = std::get_if<std::int64_t>(&value)) {
    write(H5T_NATIVE_INT64, whole);
  } else {
    write(H5T_NATIVE_DOUBLE, &std::get<double>(value));
  }
}

Attributes read_attributes(hid_t object) {
  Names names;
  const auto add = [](hid_t /*object*/, const char* name, const H5A_info_t* /*info*/, void* list) -> herr_t {
    static_cast<Names*>(list)->emplace_back(name);
    return 0;
  };
  if (H5Aiterate2(object, H5_INDEX_CRT_ORDER, H5_ITER_INC, nullptr, add, &names) < 0)
    check(H5Aiterate2(object, H5_INDEX_NAME, H5_ITER_INC, nullptr, add, &names));
  Attributes attributes;
  for (const std::string& name : names) {
    if (const auto value = read_attribute(Handle(H5Aopen(object, name.c_str(), H5P_DEFAULT))))
      attributes.set(name, *value);
  }
  return attributes;
}

void read_flat(hid_t dataset, hid_t memory_type, std::uint64_t first, std::uint64_t count, void* data) {
  for_each_box(dataset, memory_type, first, count, [&](hid_t memory, hid_t file, std::size_t offset) {
    return H5Dread(dataset, memory_type, memory, file, H5P_DEFAULT, static_cast<char*>(data) + offset);
  });
}

void write_flat(hid_t dataset, hid_t memory_type, std::uint64_t first, std::uint64_t count,
                const void* data) {
  for_each_box(dataset, memory_type, first, count, [&](hid_t memory, hid_t file, std::size_t offset) {
    return H5Dwrite(dataset, memory_type, memory, file, H5P_DEFAULT, static_cast<const char*>(data) + offset);
  });
}

Names read_strings(hid_t dataset, std::uint64_t first, std::uint64_t count) {
  std::vector<char*> letters(count);
  read_flat(dataset, Handle(H5Dget_type(dataset)), first, count, letters.data());
  Names texts;
  for (char* text : letters) {
    texts.emplace_back(text == nullptr ? "" : text);
    H5free_memory(text);
  }
  return texts;
}

}  // namespace episweep::hdf5
