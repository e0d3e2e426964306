// The ranks that mpirun or srun started. Rank 0 runs the sweep and writes the cube as it would alone; every
// other rank's back ends are more workers of its engine. So work is shared out as it is done, and there is
// one cube.
#pragma once

#include <memory>

#include "backend/make_workers.hpp"

namespace episweep {

class Cluster {
 public:
  // Returns null unless a launcher started several ranks, all on the same `task`: those that were given
  // different sweeps, shards or outputs each work alone. Throws if they cannot reach each other, since each
  // would run everything.
  static std::unique_ptr<Cluster> join(const std::string& task, bool is_sharded);
  // On rank 0 it dismisses the others.
  virtual ~Cluster() = default;

  virtual bool is_leader() const = 0;
  virtual int size() const = 0;
  virtual LocalRank local_rank() const = 0;
  // Rank 0 calls this once. It has the others start `backend`, and returns a stand-in for each of their
  // workers. Those must not outlive the cluster.
  virtual Backends enlist(const std::string& backend, const Execution& execution) = 0;
  // The other ranks call this. It solves what rank 0 sends, until they are dismissed.
  virtual void serve(const Execution& execution) = 0;
};

}  // namespace episweep
