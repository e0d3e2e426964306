// The search for a scenario's best paths of controls. Every trial point is an equilibrium, which is solved
// from the last one. All lanes go through the same cycle, wherever each is in its own climbs.
#pragma once

#include "planner/path_programme.hpp"
#include "planner/riccati.hpp"
#include "search/best_climb.hpp"

namespace episweep::kernels::planner {

enum class Task : int { placing, solving, differentiating, minimising };

template <class N>
struct SearchState {
  SharedCell<N, Task> task;
  FlagCell<N> is_cold;  // there is no equilibrium near the trial point
  FlagCell<N> wants_step;
  FlagCell<N> was_done;  // when the lanes were last regrouped
};

template <class N, class Equations>
class PathSearch {
  using Mask = MaskOf<N>;
  using Path = ControlledPath<N, Equations>;

 public:
  // This is what it needs after the path's own scratch.
  static EPISWEEP_INLINE int scratch_size(const PeriodModel& model, int periods) {
    return start_of_riccati(model, periods) + Riccati<N, Path>::scratch_size(model, periods);
  }

  EPISWEEP_INLINE PathSearch(const Path& path, Scratch<N> scratch)
      : path_(path),
        scratch_(scratch),
        programme_(path, scratch.from(cells_of<SearchState> + InteriorPoint<N>::scratch_size)),
        climb_(programme_, scratch.from(cells_of<SearchState>), {path.shape().kinks > 0, 1e-12}),
        best_(programme_, climb_, scratch.from(start_of_best(path.model(), path.periods()))),
        riccati_(path, programme_, scratch.from(start_of_riccati(path.model(), path.periods()))) {}

  // If `is_solved`, the path already holds an equilibrium to start from.
  EPISWEEP_PASS void begin(bool is_solved) const {
    for (int i = 0, end = start_of_riccati(path_.model(), path_.periods()); i < end; ++i) scratch_[i] = 0;
    programme_.load();
    best_.reset();
    start_next_climbs();
    state().is_cold = Mask::all(!is_solved);
  }

  // Returns true if there is more to do.
  EPISWEEP_PASS bool advance(Round& round) const {
    while (any(!best_.is_done())) {
      if (round.allowance <= 0) return true;
      if (state().task == Task::placing) {
        if (any(best_.is_done() && !state().was_done())) {
          state().was_done = best_.is_done();
          if (round.regroup(indicator(best_.is_done()))) return true;
        }
        programme_.set_choices();
        path_.begin(Attempt::warm);
        state().task = Task::solving;
      }
      if (state().task == Task::solving && solve(round.allowance)) return true;
      if (state().task == Task::differentiating && differentiate(round.allowance)) return true;
      if (state().task == Task::minimising && minimise(round.allowance)) return true;
    }
    return false;
  }

  // A scenario that was never solved is left for the host's solver.
  EPISWEEP_PASS void record(const Lanes<N>& lanes) const {
    const Fields fields = path_.fields();
    best_.make_best_the_trial();
    programme_.set_choices();
    for (int index = 0; index < fields.controls; ++index) {
      lanes.write_whole_path(Fields::found(index), [&](int t) {
        return select(path_.is_chosen(index, t + 1), path_.choice(index, t + 1), not_a_number);
      });
    }
    for (int index = 0; index < fields.model.constraints(); ++index)
      lanes.write(fields.price(index), best_.price(index));
    lanes.write(Fields::cost, best_.cost());
    lanes.write(Fields::verdict, best_.verdict());
    lanes.write(Fields::is_determined, indicator(best_.is_determined()));
    lanes.write(Fields::is_on_kink, indicator(best_.is_on_kink()));
    lanes.write(common_column::iterations, best_.steps());
    lanes.conclude(best_.verdict() > static_cast<int>(Verdict::unsolved), Status::solved);
  }

 private:
  static EPISWEEP_INLINE int start_of_best(const PeriodModel& model, int periods) {
    return cells_of<SearchState> + InteriorPoint<N>::scratch_size +
           PathProgramme<N, Equations>::counts(model, periods).scratch_size();
  }
  static EPISWEEP_INLINE int start_of_riccati(const PeriodModel& model, int periods) {
    return start_of_best(model, periods) +
           BestClimb<N>::scratch_size(model.choices * periods, model.constraints());
  }
  EPISWEEP_INLINE SearchState<N>& state() const { return state_in<SearchState>(scratch_); }

  EPISWEEP_LARGE_PASS void start_next_climbs() const {
    const Mask lanes = best_.place_next_start();
    state().is_cold = lanes;
    state().task = Task::placing;
    if (!any(lanes)) return;
    programme_.size_controls(lanes);
    climb_.begin(lanes, best_.margin(), best_.high_mu());
    for (int i = 0; i < path_.shape().kinks; ++i)
      path_.header(cell::kink_rounding)[i] = select(lanes, 0, path_.header(cell::kink_rounding)[i]);
  }

  // These three return true if the allowance ran out first.
  EPISWEEP_INLINE bool solve(int& allowance) const {
    // If Newton's method fails from the last equilibrium, the step was too long.
    if (path_.pursue(Attempt::damped, climb_.running() && !state().is_cold(), climb_.is_starting(),
                     allowance))
      return true;
    judge();
    return false;
  }

  EPISWEEP_LARGE_PASS void judge() const {
    const Mask lanes = climb_.judge(programme_.evaluate(climb_.is_starting()));
    if (path_.shape().kinks > 0 && any(climb_.has_softened())) round_kinks(climb_.has_softened());
    path_.keep_or_go_back(path_.converged() && !climb_.has_cut_step());
    state().wants_step = lanes;
    if (!any(lanes)) return start_next_climbs();
    programme_.size_controls(lanes);
    programme_.set_prices(climb_.cost_weight());
    state().task = Task::differentiating;
  }

  EPISWEEP_INLINE void round_kinks(const Mask& lanes) const {
    path_.size_kinks();
    for (int i = 0; i < path_.shape().kinks; ++i) {
      N& rounding = path_.header(cell::kink_rounding)[i];
      rounding = select(lanes,
                        max(climb_.rounding().softness() * path_.header(cell::kink_size)[i],
                            climb_.rounding().least_kept() * rounding),
                        rounding);
    }
  }

  EPISWEEP_INLINE bool differentiate(int& allowance) const {
    if (path_.resume(allowance, [&](Resumable& work) { path_.differentiate(work); })) return true;
    climb_.pose(any(climb_.is_new()) ? programme_.sensitivity() : N(0));
    state().task = Task::minimising;
    return false;
  }

  EPISWEEP_INLINE bool minimise(int& allowance) const {
    do {
      if (path_.resume(allowance, [&](Resumable& work) { riccati_.minimise(climb_.cost_weight(), work); }))
        return true;
    } while (climb_.convexify(riccati_.is_convex()));
    climb_.step(riccati_.cost_change());
    best_.watch(state().wants_step());
    start_next_climbs();
    return false;
  }

  const Path& path_;
  Scratch<N> scratch_;
  PathProgramme<N, Equations> programme_;
  InteriorPoint<N> climb_;
  BestClimb<N> best_;
  Riccati<N, Path> riccati_;
};

}  // namespace episweep::kernels::planner
