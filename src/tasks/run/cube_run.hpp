// Taking up a cube that was begun earlier, perhaps by an earlier release.
#pragma once

#include "compile/setup.hpp"
#include "cube/reader.hpp"
#include "cube/writer.hpp"
#include "engine/job.hpp"

namespace episweep {

// Refuses a cube that is not of this sweep and shard.
void require_same_sweep(const CubeReader& cube, const Layout& layout);

// That done, the run goes on with what the cube recorded:
// its datasets replace the layout's, and its fixed parameters the defaults.
void adopt_saved_cube(const CubeReader& cube, Layout& layout, Setup& setup);

// Hands out the stretches of a cube that are pending, reading its status a block at a time.
class PendingSpans {
 public:
  PendingSpans(const CubeWriter& cube, const Layout& layout)
      : cube_(cube), offset_(layout.first()), size_(layout.size()) {}

  Span next(std::uint64_t most);

 private:
  // The first scenario from `from`, and before `end`, that is pending or not as asked; or else `end`.
  std::uint64_t find(bool pending, std::uint64_t from, std::uint64_t end);

  const CubeWriter& cube_;
  std::uint64_t offset_;
  std::uint64_t size_;
  std::uint64_t next_ = 0;
  std::uint64_t block_start_ = 0;
  std::vector<Status> block_;
};

}  // namespace episweep
