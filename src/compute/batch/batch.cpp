#include "batch/batch.hpp"

#include <algorithm>
#include <new>

namespace episweep {
namespace {

constexpr std::align_val_t cache_line{64};

double cell_as_number(Storage storage, std::span<const std::byte> bytes, std::size_t cell) {
  assert((cell + 1) * kernels::size_of(storage) <= bytes.size());
  return with_type(
      storage, [&]<class T>(T /*type*/) -> double { return reinterpret_cast<const T*>(bytes.data())[cell]; });
}

}  // namespace

Memory allocate_memory(std::size_t bytes) {
  return {static_cast<std::byte*>(::operator new(bytes, cache_line)),
          [](std::byte* memory) { ::operator delete(memory, cache_line); }};
}

std::byte* Buffer::reserve(std::size_t bytes) {
  if (bytes > size_) {
    memory_.reset();  // so that growing never needs room for both blocks
    size_ = 0;
    memory_ = allocator_(bytes);
    size_ = bytes;
  }
  return data();
}

void Batch::reset(const Problem& problem, std::uint64_t first, int count, Route route) {
  route_ = route;
  problem_ = &problem;
  first_ = first;
  count_ = count;
  buffer_.reserve(capacity() * problem.widths.batch() + sizeof(kernels::Totals) + problem.widths.tally +
                  problem.widths.rules);
}

void Batch::copy_from(const Batch& other) {
  reset(other.problem(), other.first(), other.count(), other.route());
  std::copy(other.buffer_.data(), other.rules().data() + other.rules().size(), buffer_.data());
}

void Batch::take_pending_from(const Batch& part) const {
  for (const kernels::Column& column : problem_->columns) {
    if (column.area == kernels::Area::work) continue;
    const std::span<const std::byte> cells = part.bytes(column);
    std::ranges::copy(cells, bytes(column).data() + (part.first() - first_) * (cells.size() / part.count()));
  }
  totals().cells[static_cast<int>(Status::pending)] -= part.count();
  for (int total = 0; total < kernels::total_count; ++total)
    totals().cells[total] += part.totals().cells[total];
}

// The capacity is whole warps, so that even a column of bytes starts on a sector of a card's memory.
std::size_t Batch::capacity() const {
  constexpr std::size_t step = kernels::tile_threads;
  return (count_ + step - 1) / step * step;
}

std::span<std::byte> Batch::given() const { return {buffer_.data(), capacity() * problem_->widths.given}; }

std::span<std::byte> Batch::returned() const {
  const Widths& widths = problem_->widths;
  return {buffer_.data() + capacity() * widths.not_returned,
          capacity() * (widths.batch() - widths.not_returned) + sizeof(kernels::Totals) + widths.tally};
}

kernels::Totals& Batch::totals() const {
  return *reinterpret_cast<kernels::Totals*>(buffer_.data() + capacity() * problem_->widths.batch());
}

std::span<kernels::tally::Word> Batch::tally() const {
  return {reinterpret_cast<kernels::tally::Word*>(&totals() + 1),
          problem_->widths.tally / sizeof(kernels::tally::Word)};
}

std::span<std::byte> Batch::rules() const {
  return {reinterpret_cast<std::byte*>(&totals() + 1) + problem_->widths.tally, problem_->widths.rules};
}

std::span<std::byte> Batch::bytes(const kernels::Column& column) const {
  assert(column.area != kernels::Area::work);
  const bool is_path = column.area == kernels::Area::paths;
  const std::size_t cells = static_cast<std::size_t>(count_) * (is_path ? problem_->shape.path_length : 1);
  return {buffer_.data() + capacity() * (column.offset + (is_path ? problem_->widths.values : 0)),
          cells * kernels::size_of(column.storage)};
}

std::span<double> Batch::path_cells(int path, int scenario) const {
  const std::size_t length = problem_->shape.path_length;
  return {reinterpret_cast<double*>(bytes(problem_->path(path)).data()) + scenario * length, length};
}

double Batch::value(int column, int scenario) const {
  const kernels::Column& stored = problem_->column(column);
  return stored.storage == Storage::none ? stored.fixed
                                         : cell_as_number(stored.storage, bytes(stored), scenario);
}

double Batch::path_value(int path, int scenario, int period) const {
  const kernels::Column& stored = problem_->path(path);
  return cell_as_number(stored.storage, bytes(stored),
                        static_cast<std::size_t>(scenario) * problem_->shape.path_length + period);
}

void Batch::set(int column, int scenario, double value) const {
  assert(scenario >= 0 && scenario < count_);
  with_type(problem_->column(column).storage,
            [&]<class T>(T /*type*/) { cells<T>(column)[scenario] = static_cast<T>(value); });
}

kernels::BatchView Batch::view(std::byte* work) const {
  return {problem_->view(),
          {{buffer_.data(), buffer_.data() + capacity() * problem_->widths.values, work}},
          count_,
          static_cast<int>(capacity()),
          false};
}

}  // namespace episweep
