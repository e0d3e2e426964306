#include "cluster/cluster.hpp"
#include "cluster/launcher.hpp"
#include "support/error.hpp"

namespace episweep {

std::unique_ptr<Cluster> Cluster::join(const std::string& /*task*/, bool is_sharded) {
  const std::optional<Launcher> launcher = find_launcher();
  if (launcher && !launcher->leaves_alone(is_sharded))
    fail(
        "this is one of {} ranks, and this build has no MPI support. Install Open MPI or MPICH and build "
        "again, or give each task a --shard",
        launcher->ranks);
  return nullptr;
}

}  // namespace episweep
