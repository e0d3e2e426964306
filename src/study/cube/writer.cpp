#include "cube/writer.hpp"

#include <fcntl.h>

#include <algorithm>
#include <bit>
#include <numeric>
#include <utility>

#include "cube/create.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

// A buffer of blanks is small enough to stay in the cache from one write to the next.
constexpr std::size_t blank_bytes = 1U << 18U;

template <class T>
std::span<const std::byte> blanks_of(T /*type*/) {
  static const std::vector<T> blanks(blank_bytes / sizeof(T),
                                     std::numeric_limits<T>::quiet_NaN());  // 0 if whole
  return std::as_bytes(std::span(blanks));
}

// A path that one of the user's outcomes reads is float64 in the batch, whatever the cube stores.
std::vector<float> rounded_path(const Variable& variable, const Batch& batch) {
  const std::span<const std::byte> bytes = batch.bytes(batch.problem().path(variable.source));
  const auto* cells = reinterpret_cast<const double*>(bytes.data());
  return {cells, cells + bytes.size() / sizeof(double)};
}

Path create_draft(const OutputFile& output, const Layout& layout) {
  output.require_space(layout.bytes());
  try {
    create_cube_file(output.draft(), layout, false).close();
  } catch (const std::runtime_error& error) {
    fail("cannot create {}: {}", output.name(), error.what());
  }
  output.protect_draft();
  return output.draft();
}

}  // namespace

std::span<const std::byte> bytes_of(const Variable& variable, const Batch& batch) {
  const Problem& problem = batch.problem();
  const kernels::Column& column =
      variable.is_path() ? problem.path(variable.source) : problem.column(variable.source);
  if (column.storage != variable.storage)
    fail("the dataset {} is not of the type that the solver gives", variable.name);
  return batch.bytes(column);
}

CubeWriter::CubeWriter(const OutputFile& output, const Layout& layout, Mode mode)
    : layout_(layout),
      file_(mode == Mode::create ? create_draft(output, layout) : output.path(), O_RDWR, output.name()),
      filled_(mode == Mode::create ? 0 : layout.size()) {
  const hdf5::File cube = hdf5::File::open(mode == Mode::create ? output.draft() : output.path());
  const auto locate = [&](const std::string& dataset, hdf5::Type type) {
    offsets_[dataset] = offset_of(cube, output.name(), dataset, type);
  };
  for (const Variable& variable : layout.variables) locate(variable.name, file_type(variable.storage));
  for (const SummaryVariable& summary : layout.summaries) locate(summary.name, summary.type());
  for (const Axis& axis : layout.axes) {
    if (mode == Mode::create && is_written_with_the_blanks(layout, axis))
      locate(axis.name, hdf5::Type::int64);
  }
}

void CubeWriter::fill_with_blanks(const std::atomic<bool>& stop) {
  constexpr std::size_t stretch_bytes = 1U << 22U;
  std::size_t width = 1;
  for (const Variable& variable : layout_.variables) width += layout_.bytes_per_scenario(variable);
  const std::uint64_t stretch =
      std::clamp<std::size_t>(stretch_bytes / width, 1, blank_bytes / sizeof(double));
  const auto announce = [this](std::uint64_t filled) {
    filled_ = filled;
    filled_.notify_all();
  };
  try {
    file_.reserve(file_.size());
    blank_summaries();
    for (std::uint64_t first = 0; first < layout_.size(); first = filled_) {
      if (stop) return announce(given_up);
      const std::uint64_t count = std::min(stretch, layout_.size() - first);
      fill_stretch(first, count);
      announce(first + count);
    }
  } catch (...) {
    announce(given_up);
    throw;
  }
}

// Counts start as the new file's zeros, except for `draws_pending`. Every other figure starts as NaN.
void CubeWriter::blank_summaries() const {
  for (const SummaryVariable& summary : layout_.summaries) {
    if (summary.is_whole && summary.name != "draws_pending") continue;
    const std::size_t cells = layout_.cells_per_summary(summary);
    const std::vector<std::int64_t> blanks(
        cells, summary.is_whole ? static_cast<std::int64_t>(layout_.get(attribute::summary_draws))
                                : std::bit_cast<std::int64_t>(kernels::not_a_number));
    for (std::uint64_t cell = 0; cell < layout_.summary_cells(); ++cell)
      file_.write_at(offsets_.at(summary.name) + 8 * cell * cells, blanks.data(), 8 * cells);
  }
}

void CubeWriter::fill_stretch(std::uint64_t first, std::uint64_t count) const {
  for (const Variable& variable : layout_.variables) {
    const std::span<const std::byte> blanks =
        with_type(variable.storage, [](auto type) { return blanks_of(type); });
    const std::size_t width = layout_.bytes_per_scenario(variable);
    const std::uint64_t end = std::min(first + count, layout_.rows_of(variable)) * width;
    for (std::uint64_t at = first * width; at < end; at += blanks.size())
      file_.write_at(offsets_.at(variable.name) + at, blanks.data(),
                     std::min<std::uint64_t>(blanks.size(), end - at));
  }
  for (const Axis& axis : layout_.axes) {
    if (!is_written_with_the_blanks(layout_, axis) || first >= axis.size) continue;
    thread_local std::vector<std::int64_t> indices;
    indices.resize(std::min(count, axis.size - first));
    std::iota(indices.begin(), indices.end(), static_cast<std::int64_t>(first));
    file_.write_at(offsets_.at(axis.name) + first * sizeof(std::int64_t), indices.data(),
                   std::span(indices).size_bytes());
  }
}

void CubeWriter::write(const Variable& variable, std::uint64_t first,
                       std::span<const std::byte> bytes) const {
  file_.write_at(offsets_.at(variable.name) + first * layout_.bytes_per_scenario(variable), bytes.data(),
                 bytes.size());
}

void CubeWriter::write_common(const Variable& variable, const Batch& batch) const {
  std::optional<std::uint64_t> last;
  for (int scenario = 0; scenario < batch.count(); ++scenario) {
    const std::uint64_t row = layout_.row_of(variable, batch.first() + scenario);
    if (std::exchange(last, row) != row)
      write(variable, row, std::as_bytes(batch.cells<double>(variable.source).subspan(scenario, 1)));
  }
}

void CubeWriter::store(const Batch& batch) {
  const std::uint64_t first = batch.first() - layout_.first();
  for (std::uint64_t filled = filled_; filled < first + batch.count(); filled = filled_) filled_.wait(filled);
  if (filled_ == given_up) return;
  for (const Variable& variable : layout_.variables) {
    if (variable.source < 0 || variable.name == "status") continue;
    if (!variable.common_to.empty()) {
      write_common(variable, batch);
    } else if (variable.is_path() && batch.problem().path(variable.source).storage != variable.storage) {
      write(variable, first, std::as_bytes(std::span<const float>(rounded_path(variable, batch))));
    } else {
      write(variable, first, bytes_of(variable, batch));
    }
  }
  std::vector<Status> statuses(batch.statuses().begin(), batch.statuses().end());
  const std::scoped_lock lock(mutex_);
  unsaved_.emplace_back(first, std::move(statuses));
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
  for (const auto& [first, statuses] : saving)
    file_.write_at(offsets_.at("status") + first, statuses.data(), statuses.size());
  file_.sync();
}

std::vector<Status> CubeWriter::read_statuses(std::uint64_t first, std::size_t count) const {
  std::vector<Status> statuses(count);
  file_.read_at(offsets_.at("status") + first, statuses.data(), count);
  return statuses;
}

}  // namespace episweep
