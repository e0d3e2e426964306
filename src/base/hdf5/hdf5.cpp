#include "hdf5/hdf5.hpp"

#include <hdf5.h>
#include <hdf5_hl.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <limits>

#include "support/error.hpp"

namespace episweep::hdf5 {
namespace {

static_assert(std::is_same_v<hid_t, std::int64_t>);

using Extent = std::vector<hsize_t>;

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

Handle file_access() {
  // HDF5's own clean-up at exit crashes on a file whose closing failed, as on a full disk.
  static const herr_t once = H5dont_atexit();
  static_cast<void>(once);
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);  // for each thread
  Handle access(H5Pcreate(H5P_FILE_ACCESS));
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && !H5_VERSION_GE(1, 11, 0))
  check(H5Pset_file_locking(access, false, true));
#else  // these releases look only at the environment, at each opening
  setenv("HDF5_USE_FILE_LOCKING", "FALSE", 1);  // NOLINT(concurrency-mt-unsafe)
#endif
  return access;
}

Handle make_type(Type type) {
  const std::array<hid_t, 6> types{H5T_NATIVE_DOUBLE, H5T_NATIVE_FLOAT, H5T_NATIVE_INT64,
                                   H5T_NATIVE_INT32,  H5T_NATIVE_INT8,  H5T_C_S1};
  Handle copy(H5Tcopy(types.at(static_cast<std::size_t>(type))));
  if (type != Type::text) return copy;
  check(H5Tset_size(copy, H5T_VARIABLE));
  check(H5Tset_cset(copy, H5T_CSET_UTF8));
  return copy;
}

Handle make_space(const Extent& shape) {
  return Handle(shape.empty() ? H5Screate(H5S_SCALAR)
                              : H5Screate_simple(static_cast<int>(shape.size()), shape.data(), nullptr));
}

Extent extent_of(hid_t dataset) {
  const Handle space(H5Dget_space(dataset));
  Extent shape(std::max(0, H5Sget_simple_extent_ndims(space)));
  check(H5Sget_simple_extent_dims(space, shape.data(), nullptr));
  return shape;
}

// A chunk is about half a megabyte that is contiguous in row-major order, as cubes are written and read.
Extent chunk_for(const Extent& shape) {
  Extent chunk(shape.size());
  hsize_t room = 1U << 16U;
  for (std::size_t axis = shape.size(); axis-- > 0; room /= chunk[axis])
    chunk[axis] = std::clamp<hsize_t>(room, 1, shape[axis]);
  return chunk;
}

// Splits a range of cells in row-major order into a few hyperslabs.
template <class Transfer>
void for_each_box(hid_t dataset, hid_t memory_type, std::uint64_t first, std::uint64_t count,
                  Transfer transfer) {
  const Extent shape = extent_of(dataset);
  const Handle space(H5Dget_space(dataset));
  if (std::cmp_less(H5Sget_simple_extent_npoints(space), first + count))
    fail("a dataset is smaller than its dimensions say");
  for (std::uint64_t done = 0; done < count;) {
    // The box takes whole trailing axes while they are aligned and fit, and then as much of the next as fits.
    Extent start(shape.size());
    Extent extent(shape.size(), 1);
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

void write_attribute(hid_t object, const std::string& name, Type stored, const Extent& shape, Type in_memory,
                     const void* data) {
  const Handle attribute(
      H5Acreate2(object, name.c_str(), make_type(stored), make_space(shape), H5P_DEFAULT, H5P_DEFAULT));
  check(H5Awrite(attribute, make_type(in_memory), data));
}

}  // namespace

Handle::Handle(std::int64_t id) : id_(id) { check(id); }

Handle::~Handle() {
  if (id_ >= 0) H5Idec_ref(id_);
}

void Handle::close() { check(H5Idec_ref(std::exchange(id_, -1))); }

Attributes Object::attributes() const {
  Names names;
  const auto add = [](hid_t /*object*/, const char* name, const H5A_info_t* /*info*/, void* list) -> herr_t {
    static_cast<Names*>(list)->emplace_back(name);
    return 0;
  };
  if (H5Aiterate2(*this, H5_INDEX_CRT_ORDER, H5_ITER_INC, nullptr, add, &names) < 0)
    check(H5Aiterate2(*this, H5_INDEX_NAME, H5_ITER_INC, nullptr, add, &names));
  Attributes attributes;
  for (const std::string& name : names) {
    if (const auto value = read_attribute(Handle(H5Aopen(*this, name.c_str(), H5P_DEFAULT))))
      attributes.set(name, *value);
  }
  return attributes;
}

void Object::set(const std::string& name, const Attribute& value) const {
  const auto write = [&](Type type, const void* data) { write_attribute(*this, name, type, {}, type, data); };
  if (const auto* text = std::get_if<std::string>(&value)) {
    const char* letters = text->c_str();
    write(Type::text, &letters);
  } else if (const auto* whole = std::get_if<std::int64_t>(&value)) {
    write(Type::int64, whole);
  } else {
    write(Type::float64, &std::get<double>(value));
  }
}

void Object::set(const std::string& name, std::span<const std::int32_t> values, Type stored) const {
  write_attribute(*this, name, stored, {values.size()}, Type::int32, values.data());
}

Shape Dataset::shape() const {
  const Extent extent = extent_of(*this);
  return {extent.begin(), extent.end()};
}

std::uint64_t Dataset::cell_count() const {
  const hssize_t count = H5Sget_simple_extent_npoints(Handle(H5Dget_space(*this)));
  check(count);
  return count;
}

Type Dataset::type() const {
  const Handle type(H5Dget_type(*this));
  const std::size_t size = H5Tget_size(type);
  if (H5Tis_variable_str(type) > 0) return Type::text;
  if (H5Tget_class(type) == H5T_FLOAT) return size == 4 ? Type::float32 : Type::float64;
  return size == 1 ? Type::int8 : (size == 8 ? Type::int64 : Type::int32);
}

bool Dataset::is_compressed() const { return H5Pget_nfilters(Handle(H5Dget_create_plist(*this))) > 0; }

std::optional<std::uint64_t> Dataset::offset_as(Type stored) const {
  const Handle expected = make_type(stored);
  const haddr_t offset = H5Dget_offset(*this);
  const bool whole = H5Tequal(Handle(H5Dget_type(*this)), expected) > 0 &&
                     H5Dget_storage_size(*this) == cell_count() * H5Tget_size(expected);
  return whole && offset != HADDR_UNDEF ? std::optional<std::uint64_t>(offset) : std::nullopt;
}

void Dataset::read(Type in_memory, std::uint64_t first, std::uint64_t count, void* data) const {
  // Text is read in its own character set, since HDF5 does not convert between them.
  const Handle type = in_memory == Type::text ? Handle(H5Dget_type(*this)) : make_type(in_memory);
  for_each_box(*this, type, first, count, [&](hid_t memory, hid_t file, std::size_t offset) {
    return H5Dread(*this, type, memory, file, H5P_DEFAULT, static_cast<char*>(data) + offset);
  });
}

void Dataset::write(Type in_memory, std::uint64_t first, std::uint64_t count, const void* data) const {
  const Handle type = make_type(in_memory);
  for_each_box(*this, type, first, count, [&](hid_t memory, hid_t file, std::size_t offset) {
    return H5Dwrite(*this, type, memory, file, H5P_DEFAULT, static_cast<const char*>(data) + offset);
  });
}

Names Dataset::read_text(std::uint64_t first, std::uint64_t count) const {
  std::vector<char*> letters(count);
  read(Type::text, first, count, letters.data());
  Names texts;
  for (char* text : letters) {
    texts.emplace_back(text == nullptr ? "" : text);
    H5free_memory(text);
  }
  return texts;
}

void Dataset::make_scale(const std::string& name) const { check(H5DSset_scale(*this, name.c_str())); }

void Dataset::attach_scale(const Dataset& scale, unsigned axis) const {
  check(H5DSattach_scale(*this, scale, axis));
}

File File::open(const Path& path) {
  const Handle access = file_access();
  return File(H5Fopen(path.c_str(), H5F_ACC_RDONLY, access));
}

File File::create(const Path& path) {
  const Handle access = file_access();
  // The 1.8 format has large attributes, and no flag that a killed writer would leave set.
  check(H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18));
  const Handle creation(H5Pcreate(H5P_FILE_CREATE));
  check(H5Pset_link_creation_order(creation, H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED));
  check(H5Pset_attr_creation_order(creation, H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED));
  check(H5Pset_obj_track_times(creation, false));
  return File(H5Fcreate(path.c_str(), H5F_ACC_EXCL, creation, access));
}

Names File::members() const {
  Names names;
  const auto add = [](hid_t /*group*/, const char* name, const H5L_info_t* /*info*/, void* list) -> herr_t {
    static_cast<Names*>(list)->emplace_back(name);
    return 0;
  };
  // A tool that rewrote the file may have dropped the order.
  if (H5Literate(*this, H5_INDEX_CRT_ORDER, H5_ITER_INC, nullptr, add, &names) < 0)
    check(H5Literate(*this, H5_INDEX_NAME, H5_ITER_INC, nullptr, add, &names));
  return names;
}

Object File::object(const std::string& name) const {
  return Object(H5Oopen(*this, name.c_str(), H5P_DEFAULT));
}

bool File::is_dataset(const std::string& name) const { return H5Iget_type(object(name)) == H5I_DATASET; }

Dataset File::dataset(const std::string& name) const {
  return Dataset(H5Dopen2(*this, name.c_str(), H5P_DEFAULT));
}

Names File::dimension_names(const Dataset& dataset) const {
  struct Search {
    std::map<std::uint64_t, std::string>& known;
    std::string& name;
  };
  const auto keep_first = [](hid_t /*dataset*/, unsigned /*axis*/, hid_t scale, void* search) -> herr_t {
    auto& [known, name] = *static_cast<Search*>(search);
    hobj_ref_t reference = 0;
    if (H5Rcreate(&reference, scale, ".", H5R_OBJECT, -1) < 0) return -1;
    if (!known.contains(reference)) {
      std::string path(std::max<ssize_t>(0, H5Iget_name(scale, nullptr, 0)), '\0');
      H5Iget_name(scale, path.data(), path.size() + 1);
      known[reference] = path.substr(path.rfind('/') + 1);
    }
    name = known[reference];
    return 1;
  };
  Names names(extent_of(dataset).size());
  for (unsigned axis = 0; axis < names.size(); ++axis) {
    Search search{scale_names_, names[axis]};
    if (H5DSget_num_scales(dataset, axis) > 0)
      H5DSiterate_scales(dataset, axis, nullptr, keep_first, &search);
  }
  return names;
}

Dataset File::add_dataset(const std::string& name, Type type, const Shape& shape, Layout layout) const {
  const double nan = std::numeric_limits<double>::quiet_NaN();
  const bool is_float = type == Type::float64 || type == Type::float32;
  const Extent extent(shape.begin(), shape.end());
  const Handle creation(H5Pcreate(H5P_DATASET_CREATE));
  check(H5Pset_attr_creation_order(creation, H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED));
  check(H5Pset_obj_track_times(creation, false));
  if (is_float) check(H5Pset_fill_value(creation, H5T_NATIVE_DOUBLE, &nan));
  if (layout == Layout::compressed && !shape.empty() && type != Type::text) {
    check(H5Pset_chunk(creation, static_cast<int>(shape.size()), chunk_for(extent).data()));
    check(H5Pset_shuffle(creation));
    check(H5Pset_deflate(creation, 3));
  } else if (layout == Layout::allocated) {
    check(H5Pset_alloc_time(creation, H5D_ALLOC_TIME_EARLY));
    check(H5Pset_fill_time(creation, H5D_FILL_TIME_NEVER));
  }
  Dataset dataset(H5Dcreate2(*this, name.c_str(), make_type(type), make_space(extent), H5P_DEFAULT, creation,
                             H5P_DEFAULT));
  if (is_float) write_attribute(dataset, "_FillValue", type, {1}, Type::float64, &nan);
  return dataset;
}

}  // namespace episweep::hdf5
