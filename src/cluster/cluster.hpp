// The ranks that mpirun started. Rank 0 runs the sweep and writes the cube as it would alone; every other
// rank's back ends are more workers of its engine. So work is shared out as it is done, and there is one
// cube.
#pragma once

#include <cstdlib>
#include <memory>

#include "backend/hire.hpp"

namespace episweep {

class Cluster {
 public:
  // Null unless mpirun started several ranks. Throws in a build without MPI, whose ranks would all run
  // everything.
  static std::unique_ptr<Cluster> join();
  // On rank 0 it dismisses the others.
  virtual ~Cluster() = default;

  virtual bool is_leader() const = 0;
  virtual int size() const = 0;
  virtual Seat seat() const = 0;
  // For rank 0, once: has the others hire `backend`, and returns a stand-in for each of their workers. Those
  // must not outlive the cluster.
  virtual Backends enlist(const std::string& backend, const Execution& execution) = 0;
  // For the others: solves what rank 0 sends, until dismissed.
  virtual void serve(const Execution& execution) = 0;
};

// One of the variables that Open MPI sets for its ranks; `otherwise` outside mpirun.
inline int launcher_variable(const char* name, int otherwise) {
  const char* text = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): read before any thread starts
  return text == nullptr ? otherwise : static_cast<int>(std::strtol(text, nullptr, 10));
}

}  // namespace episweep
