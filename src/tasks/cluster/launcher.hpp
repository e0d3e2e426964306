// What started this process, as its environment tells before MPI is asked.
#pragma once

#include <optional>
#include <string>

namespace episweep {

struct Launcher {
  enum class Kind { open_mpi, slurm, pmi };  // the last is MPICH's, and those derived from it

  Kind kind;
  int ranks;

  // Returns a text such as "mpirun -n 4".
  std::string command() const;
  // Tasks that were each given a shard need no MPI, which their launcher may not even provide. Open MPI's
  // always does, and its ranks may share a shard.
  bool leaves_alone(bool is_sharded) const { return is_sharded && kind != Kind::open_mpi; }
};

// Returns nothing unless a launcher started several ranks. Call it before any thread starts.
std::optional<Launcher> find_launcher();

}  // namespace episweep
