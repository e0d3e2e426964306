// Writes results into a cube whose layout is complete, as plain bytes at known offsets.
//
// HDF5 has no journal, so after creation the library is never asked to write. A checkpoint syncs the results,
// then writes their status, then syncs again: whenever the process dies, a scenario with a status is whole.
#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <mutex>

#include "batch/batch.hpp"
#include "cube/layout.hpp"
#include "support/output_file.hpp"

namespace episweep {

// Returns a batch's cells for a variable, in the variable's type.
std::span<const std::byte> bytes_of(const Variable& variable, const Batch& batch);

class CubeWriter {
 public:
  enum class Mode {
    create,  // lays out the output's draft, which is not fit to publish until it is filled with blanks
    reopen   // opens the output itself, which must have this layout
  };
  CubeWriter(const OutputFile& output, const Layout& layout, Mode mode);
  static CubeWriter create(const OutputFile& output, const Layout& layout) {
    return {output, layout, Mode::create};
  }

  // Makes every scenario pending and NaN, from first to last, which takes the disk space. Other threads may
  // store batches meanwhile. It gives up if `stop` is set.
  void fill_with_blanks(const std::atomic<bool>& stop = false);
  bool is_filled() const { return filled_ == layout_.size(); }

  // Any thread may call this. `first` counts from the cube's first scenario.
  void write(const Variable& variable, std::uint64_t first, std::span<const std::byte> bytes) const;
  // Any thread may call this. It waits for the blanks to pass the batch, and does nothing if they were given
  // up. The batch counts as saved from the next checkpoint.
  void store(const Batch& batch);
  void checkpoint();

  std::vector<Status> read_statuses(std::uint64_t first, std::size_t count) const;

 private:
  static constexpr std::uint64_t given_up = ~std::uint64_t{0};

  void blank_summaries() const;
  void write_common(const Variable& variable, const Batch& batch) const;
  void fill_stretch(std::uint64_t first, std::uint64_t count) const;

  const Layout& layout_;
  File file_;
  std::map<std::string, std::uint64_t> offsets_;  // by dataset
  std::atomic<std::uint64_t> filled_;             // the scenarios that have their blanks
  std::mutex mutex_;
  std::vector<std::pair<std::uint64_t, std::vector<Status>>> unsaved_;
};

}  // namespace episweep
