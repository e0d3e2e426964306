// A stretch of scenarios in host memory: typed columns in one block, which go to a back end and into the cube
// as they are.
#pragma once

#include <functional>
#include <memory>
#include <span>

#include "batch/problem.hpp"
#include "common/tally_layout.hpp"
#include "common/totals.hpp"

namespace episweep {

// This memory is uninitialised, and aligned for any SIMD register.
using Memory = std::unique_ptr<std::byte, void (*)(std::byte*)>;
using Allocator = std::function<Memory(std::size_t bytes)>;

Memory allocate_memory(std::size_t bytes);

// Memory that grows when it must, and then loses its contents.
class Buffer {
 public:
  explicit Buffer(Allocator allocator = allocate_memory) : allocator_(std::move(allocator)) {}

  std::byte* reserve(std::size_t bytes);
  std::byte* data() const { return memory_.get(); }

 private:
  Allocator allocator_;
  Memory memory_{nullptr, nullptr};
  std::size_t size_ = 0;
};

// The block is laid out as below, where each column has room for `capacity()` scenarios:
//   given values | other values | paths | totals by status | tally | rules
class Batch {
 public:
  explicit Batch(Allocator allocator = allocate_memory) : buffer_(std::move(allocator)) {}

  // Makes room for these scenarios. The problem must outlive this use.
  void reset(const Problem& problem, std::uint64_t first, int count, Route route = Route::usual);

  // Makes this a copy of that one.
  void copy_from(const Batch& other);
  // Takes the results of some scenarios that this one left pending, from the batch that solved them.
  void take_pending_from(const Batch& part) const;

  const Problem& problem() const { return *problem_; }
  std::uint64_t first() const { return first_; }
  int count() const { return count_; }
  Route route() const { return route_; }
  std::size_t capacity() const;

  // A back end reads the given bytes and writes the returned ones, which end with the totals and the tally.
  std::span<std::byte> given() const;
  std::span<std::byte> returned() const;
  kernels::Totals& totals() const;
  // Only a summary's batch has rules. They start with a tally::Plan, and a back end reads them too.
  std::span<std::byte> rules() const;
  const kernels::tally::Plan& plan() const {
    return *reinterpret_cast<const kernels::tally::Plan*>(rules().data());
  }
  std::span<kernels::tally::Word> tally() const;
  // Counts the scenarios of a solved batch that are not left pending.
  std::uint64_t concluded() const { return count_ - totals().with(Status::pending); }

  // Returns every scenario's cells of one of the problem's columns or paths.
  std::span<std::byte> bytes(const kernels::Column& column) const;
  template <class T>
  std::span<T> cells(int column) const {
    const kernels::Column& stored = problem_->column(column);
    assert(kernels::size_of(stored.storage) == sizeof(T));
    return {reinterpret_cast<T*>(bytes(stored).data()), static_cast<std::size_t>(count_)};
  }
  std::span<Status> statuses() const { return cells<Status>(kernels::common_column::status); }

  // Returns one scenario's cells of a float64 path that is returned, or that a search gives.
  std::span<double> path_cells(int path, int scenario) const;

  // These reach one value, whatever its type. A column that is fixed can be read too.
  double value(int column, int scenario) const;
  double path_value(int path, int scenario, int period) const;
  void set(int column, int scenario, double value) const;

  // `work` has room for the problem's work area.
  kernels::BatchView view(std::byte* work) const;

 private:
  Buffer buffer_;
  const Problem* problem_ = nullptr;
  std::uint64_t first_ = 0;
  int count_ = 0;
  Route route_ = Route::usual;
};

// Calls visit(T{}) with the type that is stored.
template <class Visit>
auto with_type(Storage storage, Visit visit) {
  if (storage == Storage::float64) return visit(double{});
  if (storage == Storage::float32) return visit(float{});
  return storage == Storage::int32 ? visit(std::int32_t{}) : visit(std::int8_t{});
}

}  // namespace episweep
