// The checks that solve a sweep's test scenarios on a back end, and again on the scalar one.
#pragma once

#include "backend/backend.hpp"
#include "engine/task.hpp"
#include "verify/check.hpp"
#include "verify/test_scenarios.hpp"

namespace episweep {

enum class Rigour {
  before_a_run,  // quick, and only meant to catch a broken GPU or driver
  users_sweep,   // every path and every route
  ready_sweep    // the same, on scenarios that are known to be so well behaved that none may differ
};

class BackendChecks {
 public:
  // The back ends are one GPU's streams, or some of a CPU's threads.
  BackendChecks(const Task& task, std::vector<Backend*> backends, Rigour rigour);

  // Compares outcomes, derivatives and paths. The other streams, with refilled slots, must then give the same
  // bits.
  void check_solutions(const OnCheck& on_check) const;
  // These do nothing for a sweep that has no such thing. The first is for controls across draws.
  void check_planner(const OnCheck& on_check) const;
  void check_search(const OnCheck& on_check) const;
  void check_interpreter(const OnCheck& on_check) const;

 private:
  using MakeBatch = std::function<Batch()>;

  std::vector<Wanted> list_wanted() const;
  double allowed_gap() const;
  // `found` is solved. `make_batch` gives its scenarios afresh.
  Check compare_with_scalar(const Batch& found, const MakeBatch& make_batch, double allowed) const;
  std::string name_of_solver() const;

  const Task& task_;
  std::vector<Backend*> backends_;
  Rigour rigour_;
  std::vector<Indices> groups_;
};

}  // namespace episweep
