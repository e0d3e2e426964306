// A back end is chosen and checked for most of a sweep's work. For a summary that is not the draws that its
// cube keeps, but all of the others, whose results stay on the back end.
#pragma once

#include "engine/task.hpp"
#include "run/summary_consumer.hpp"

namespace episweep {

class SweepTask {
 public:
  // `of_cube` is the task of the scenarios that the cube stores.
  SweepTask(const Sweep& sweep, const Layout& layout, const Task& of_cube) {
    if (sweep.summary) {
      design_ = sweep.design.by_cells();
      problem_ = of_cube.setup.problem(wanted_for_tally(TallyPlan(layout), sweep.declaration()));
      task_.emplace(
          Task{of_cube.setup, design_, problem_, of_cube.scenarios, of_cube.preferred, {}, &layout});
    } else {
      task_.emplace(of_cube);
    }
  }
  SweepTask(const SweepTask&) = delete;
  SweepTask& operator=(const SweepTask&) = delete;

  const Task& task() const { return *task_; }

 private:
  Design design_;
  Problem problem_;
  std::optional<Task> task_;
};

}  // namespace episweep
