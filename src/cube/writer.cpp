#include "cube/writer.hpp"

#include <fcntl.h>

#include <algorithm>

#include "cube/create.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

template <class Stored>
void encode_as(const double* values, std::size_t count, std::size_t cells, std::size_t stride, void* bytes) {
  auto* stored = static_cast<Stored*>(bytes);
  if (cells == 1) {
    for (std::size_t scenario = 0; scenario < count; ++scenario)
      stored[scenario] = static_cast<Stored>(values[scenario * stride]);
    return;
  }
  for (std::size_t scenario = 0; scenario < count; ++scenario) {
    for (std::size_t cell = 0; cell < cells; ++cell)
      *stored++ = static_cast<Stored>(values[scenario * stride + cell]);
  }
}

// The result lasts until this thread's next call.
const void* encode(Storage storage, const double* values, std::size_t count, std::size_t cells,
                   std::size_t stride) {
  thread_local std::vector<std::byte> bytes;
  bytes.resize(std::max(bytes.size(), count * cells * size_of(storage)));
  switch (storage) {
    case Storage::float64:
      encode_as<double>(values, count, cells, stride, bytes.data());
      break;
    case Storage::float32:
      encode_as<float>(values, count, cells, stride, bytes.data());
      break;
    case Storage::int32:
      encode_as<std::int32_t>(values, count, cells, stride, bytes.data());
      break;
    case Storage::int8:
      encode_as<std::int8_t>(values, count, cells, stride, bytes.data());
      break;
  }
  return bytes.data();
}

}  // namespace

Strided values_of(const Variable& variable, const Layout& layout, const Batch& batch) {
  if (variable.is_path())
    return {batch.paths.data() + variable.source * layout.periods(), batch.paths.size() / batch.count};
  return {batch.rows.data() + variable.source, static_cast<std::size_t>(batch.columns)};
}

bool CubeWriter::create_draft(const OutputFile& output, const Layout& layout,
                              const std::function<bool()>& go_on) {
  output.require_space(layout.bytes());
  try {
    create_cube_file(output.draft(), layout, false).close();
  } catch (const std::runtime_error& error) {
    fail("cannot create {}: {}", output.name(), error.what());
  }
  const CubeWriter writer(output.draft(), output.name(), layout);
  writer.file_.reserve(writer.file_.size());
  constexpr std::uint64_t piece = 1U << 15U;
  for (std::size_t index = 0; index < layout.variables.size(); ++index) {
    const Variable& variable = layout.variables[index];
    const double blank = variable.storage == Storage::float64 || variable.storage == Storage::float32
                             ? kernels::not_a_number
                             : 0;
    const std::uint64_t cells = layout.size() * layout.cells_per_scenario(variable);
    const std::size_t width = size_of(variable.storage);
    const void* blanks = encode(variable.storage, &blank, std::min(piece, cells), 1, 0);
    for (std::uint64_t first = 0; first < cells; first += piece) {
      if (go_on && !go_on()) return false;
      writer.file_.write_at(writer.offsets_[index] + first * width, blanks,
                            std::min(piece, cells - first) * width);
    }
  }
  return true;
}

CubeWriter::CubeWriter(const Path& path, const std::string& name, const Layout& layout)
    : layout_(layout), file_(path, O_RDWR, name) {
  const hdf5::Handle cube = hdf5::open_file(path);
  for (const Variable& variable : layout.variables) {
    const std::uint64_t bytes =
        layout.size() * layout.cells_per_scenario(variable) * size_of(variable.storage);
    haddr_t offset = HADDR_UNDEF;
    if (H5Lexists(cube, variable.name.c_str(), H5P_DEFAULT) > 0) {
      const hdf5::Handle dataset(H5Dopen2(cube, variable.name.c_str(), H5P_DEFAULT));
      if (H5Tequal(hdf5::Handle(H5Dget_type(dataset)), hdf5::file_type(variable.storage)) > 0 &&
          H5Dget_storage_size(dataset) == bytes)
        offset = H5Dget_offset(dataset);
    }
    if (offset == HADDR_UNDEF)
      refuse(name,
             "its dataset {} is missing or was rewritten, so it cannot be resumed. Start again with --force",
             variable.name);
    offsets_.push_back(offset);
    if (variable.name == "status") status_offset_ = offset;
  }
}

void CubeWriter::write(std::size_t variable, std::uint64_t first, std::size_t count,
                       const Strided& source) const {
  const Storage storage = layout_.variables[variable].storage;
  const std::size_t cells = layout_.cells_per_scenario(layout_.variables[variable]);
  const std::size_t width = cells * size_of(storage);
  file_.write_at(offsets_[variable] + first * width,
                 encode(storage, source.values, count, cells, source.stride), count * width);
}

void CubeWriter::store(const Batch& batch) {
  const std::uint64_t first = batch.first - layout_.first();
  for (std::size_t index = 0; index < layout_.variables.size(); ++index) {
    if (offsets_[index] != status_offset_)
      write(index, first, batch.count, values_of(layout_.variables[index], layout_, batch));
  }
  std::vector<std::int8_t> status(batch.count);
  for (int scenario = 0; scenario < batch.count; ++scenario)
    status[scenario] = static_cast<std::int8_t>(batch.status(scenario));
  const std::scoped_lock lock(mutex_);
  unsaved_.emplace_back(first, std::move(status));
}

// If a sync fails, what it covered stays pending.
void CubeWriter::checkpoint() {
  decltype(unsaved_) saving;
  {
    const std::scoped_lock lock(mutex_);
    saving.swap(unsaved_);
  }
  file_.sync();
  if (saving.empty()) return;
  for (const auto& [first, status] : saving)
    file_.write_at(status_offset_ + first, status.data(), status.size());
  file_.sync();
}

std::vector<std::int8_t> CubeWriter::read_status(std::uint64_t first, std::size_t count) const {
  std::vector<std::int8_t> status(count);
  file_.read_at(status_offset_ + first, status.data(), count);
  return status;
}

}  // namespace episweep
