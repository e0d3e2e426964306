#include "cluster/cluster.hpp"
#include "support/error.hpp"

namespace episweep {

std::unique_ptr<Cluster> Cluster::join() {
  if (launcher_variable("OMPI_COMM_WORLD_SIZE", 1) > 1)
    fail("this build has no MPI support. Install libopenmpi-dev and build again, or use --shard");
  return nullptr;
}

}  // namespace episweep
