// Writes results into a cube whose layout is complete, as plain bytes at known offsets.
//
// HDF5 has no journal, so after creation the library is never asked to write. A checkpoint syncs the results,
// then writes their status, then syncs again: whenever the process dies, a scenario with a status is whole.
#pragma once

#include <functional>
#include <mutex>

#include "batch/batch.hpp"
#include "cube/layout.hpp"
#include "support/output_file.hpp"

namespace episweep {

// Where a batch has a variable: each scenario's value, or path, is `stride` after the last one's.
struct Strided {
  const double* values;
  std::size_t stride;
};

Strided values_of(const Variable& variable, const Layout& layout, const Batch& batch);

class CubeWriter {
 public:
  // Makes the output's draft a cube of pending scenarios, with its disk space taken. False if `go_on` stopped
  // it.
  static bool create_draft(const OutputFile& output, const Layout& layout,
                           const std::function<bool()>& go_on = {});

  // `name` is for messages.
  CubeWriter(const Path& path, const std::string& name, const Layout& layout);

  // From any thread.
  void write(std::size_t variable, std::uint64_t first, std::size_t count, const Strided& source) const;
  // From any thread. The batch counts as saved from the next checkpoint.
  void store(const Batch& batch);
  void checkpoint();

  std::vector<std::int8_t> read_status(std::uint64_t first, std::size_t count) const;

 private:
  const Layout& layout_;
  File file_;
  std::vector<std::uint64_t> offsets_;  // by variable
  std::uint64_t status_offset_ = 0;
  std::mutex mutex_;
  std::vector<std::pair<std::uint64_t, std::vector<std::int8_t>>> unsaved_;
};

}  // namespace episweep
