// Every parameter of some scenarios as the solver would complete it, with nothing solved.
#pragma once

#include "backend/cpu_backend.hpp"
#include "compile/setup.hpp"
#include "design/design.hpp"

namespace episweep {

class CompletedInputs {
 public:
  explicit CompletedInputs(const Setup& setup) {
    std::vector<Wanted> all;
    for (const Parameter& parameter : setup.declaration().parameters) {
      // The solver never changes a text, and reads its label only as the whole number that a design gives.
      if (parameter.kind != Kind::text) all.push_back({parameter.column});
    }
    problem_ = setup.plain_problem(all);
  }

  const Problem& problem() const { return problem_; }

  // Afterwards `batch.value` has them. This must outlive that use.
  void fill(Batch& batch, const Design& design, std::uint64_t first, int count) const {
    batch.reset(problem_, first, count, Route::inputs);
    design.fill(batch);
    prepare_on_cpu(batch);
  }

 private:
  Problem problem_;
};

}  // namespace episweep
