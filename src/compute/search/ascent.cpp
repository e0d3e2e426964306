#include "search/ascent.hpp"

#include <algorithm>
#include <cmath>

#include "search/optimiser.hpp"

namespace episweep {
namespace {

using One = kernels::Pack<double>;
using Indices = std::vector<std::size_t>;

// The merit and its gradient in the free unknowns, in their own units: [value, slopes...].
class Slopes {
 public:
  Slopes(TrialQueue& queue, const Candidate& candidate, const Indices& free, const Numbers& units)
      : queue_(queue), layout_(queue.layout()), candidate_(candidate), free_(free), units_(units) {}

  Coroutine<Numbers> at(const Numbers& point) {
    Numbers found;
    if (queue_.recall(point, found)) co_return found;
    found.assign(1 + free_.size(), 0);
    trials_.resize(layout_.search().of_controls ? 1 : 1 + 2 * free_.size());
    for (Trial& trial : trials_) trial.point = point, trial.draws = candidate_.draws;
    trials_[0].weights.clear();
    if (!layout_.search().of_controls) place_neighbours();
    co_await queue_.solve(trials_);
    found[0] = candidate_.lagrangian.merit(trials_[0], weights_);
    // The measures' weights follow from their values, so their gradient takes a second solve.
    if (layout_.search().of_controls && !layout_.search().measures.empty() && !std::isnan(found[0])) {
      trials_[0].weights = weights_;
      co_await queue_.solve(trials_);
    }
    if (!std::isnan(found[0])) layout_.search().of_controls ? add_gradients(found) : add_differences(found);
    queue_.keep(point, found);
    co_return found;
  }

 private:
  // Each difference takes a step on either side, or at a bound two steps on the inner side.
  void place_neighbours() {
    for (std::size_t i = 0; i < free_.size(); ++i) {
      const Unknown& unknown = layout_.unknown_at(free_[i]);
      const double here = trials_[0].point[free_[i]];
      const double step = 1e-4 * units_[i];
      trials_[1 + 2 * i].point[free_[i]] += here + step > unknown.high ? -2 * step : step;
      trials_[2 + 2 * i].point[free_[i]] += here - step < unknown.low ? 2 * step : -step;
    }
  }

  double weighted_change(const Trial& moved) const {
    double sum = 0;
    for (std::size_t i = 0; i < weights_.size(); ++i) {
      if (weights_[i] != 0) sum += weights_[i] * (moved.values[i] - trials_[0].values[i]);
    }
    return sum;
  }

  // The slope of the parabola through the three, or of the line to the one that is solved.
  void add_differences(Numbers& found) const {
    for (std::size_t i = 0; i < free_.size(); ++i) {
      const double a = trials_[1 + 2 * i].point[free_[i]] - trials_[0].point[free_[i]];
      const double b = trials_[2 + 2 * i].point[free_[i]] - trials_[0].point[free_[i]];
      const double to_a = weighted_change(trials_[1 + 2 * i]) / a;
      const double to_b = weighted_change(trials_[2 + 2 * i]) / b;
      found[1 + i] = std::isnan(to_a + to_b) ? std::fmax(to_a, to_b) : (to_a * b - to_b * a) / (b - a);
    }
  }

  // The gradients are summed in the draws' order, so that neither threads nor batches change a bit.
  void add_gradients(Numbers& found) const {
    const Trial& trial = trials_[0];
    for (std::size_t draw = 0; draw < trial.draws; ++draw) {
      const double weight = trial.weights.empty() ? weights_[draw * layout_.width()] : 1;
      const double* gradient = &trial.gradients[draw * layout_.point_size()];
      for (std::size_t i = 0; i < free_.size(); ++i)
        found[1 + i] += std::isnan(gradient[i]) ? 0 : weight * gradient[i];
    }
  }

  TrialQueue& queue_;
  const TrialLayout& layout_;
  const Candidate& candidate_;
  const Indices& free_;
  const Numbers& units_;
  std::vector<Trial> trials_;
  Numbers weights_;
};

// The merit as search/optimiser.hpp takes it, with each unknown in a unit of its own, and the merit in one
// that makes its largest curvature 1. Each evaluation has been made before the optimiser asks for it.
struct ScaledMerit {
  static constexpr double tolerance = 0;
  static constexpr double value_noise = 1e-10;
  static constexpr double longest_move = 0.25;
  // For the optimiser's other uses.
  static constexpr int starts = 1, review_steps = 0, max_steps = 0;
  static constexpr double tie = 0, joining_distance = 0;

  int size() const { return static_cast<int>(start.size()); }
  One lower(int i) const { return lows[i]; }
  One upper(int i) const { return highs[i]; }
  One inverse_curvature(int i, const One& /*point*/) const { return metric[i]; }
  void begin(int /*start*/, kernels::Scratch<One> point) const {
    for (int i = 0; i < size(); ++i) point[i] = start[i];
  }
  bool approach(kernels::Scratch<One> point, const kernels::MaskOf<One>& /*active*/, int& /*allowance*/) {
    asked = point;
    return slopes.empty();
  }
  One evaluate(kernels::Scratch<One> /*point*/, kernels::Scratch<One> gradient,
               const kernels::MaskOf<One>& /*active*/) {
    for (int i = 0; i < size(); ++i) gradient[i] = slopes[1 + i] * units[i] / value_unit;
    return std::exchange(slopes, {})[0] / value_unit;
  }

  Numbers units;
  Numbers lows;
  Numbers highs;
  Numbers start;
  Numbers metric;
  double value_unit = 1;
  kernels::Scratch<One> asked{};
  Numbers slopes;
};

double plain(const One& number) { return number.values()[0]; }

// Rounds, each of which measures the curvature, climbs the merit, and then moves the multipliers.
class Ascent {
 public:
  Ascent(TrialQueue& queue, Candidate& candidate, const Indices& free, Care care)
      : queue_(queue),
        layout_(queue.layout()),
        own_(candidate),
        free_(free),
        care_(care),
        slopes_(queue, candidate, free, merit_.units) {
    for (const std::size_t index : free) merit_.units.push_back(width_of(index));
  }

  // Returns true if it has converged.
  Coroutine<bool> run() {
    constexpr int most_rounds = 60;
    constexpr int most_stalls = 3;
    Lagrangian& lagrangian = own_.lagrangian;
    trial_.draws = own_.draws;
    // A plain merit has no scales, and its standing comes with each climb.
    trial_.values.assign(own_.draws * layout_.width(), 0);
    if (!lagrangian.is_plain()) co_await look();
    lagrangian.prepare(trial_);
    double gap = lagrangian.is_plain() ? 0 : 1;
    for (int round = 0, stalls = 0; round < most_rounds && stalls < most_stalls; ++round) {
      const bool has_value = co_await measure();
      if (!has_value) co_return false;
      const double wanted = std::clamp(0.1 * gap, tolerance(), 1e-2);
      const double residual = co_await climb(wanted);
      const bool is_settled = residual <= std::max(wanted, attainable());
      const bool shrinks = choose_units(is_settled);
      if (!lagrangian.is_plain()) {
        co_await look();
        gap = move_multipliers(gap);
        if (stuck_rounds_ >= 3) co_return true;
        // The merit's unit came from bounds that were far too wide.
        if (shrinks) lagrangian = Lagrangian(layout_), lagrangian.prepare(trial_), gap = 1;
      }
      stalls = is_settled || shrinks || gap > least_gap ? 0 : stalls + 1;
      if (gap > least_gap || residual > std::max(tolerance(), attainable()) || !own_.standing.is_feasible())
        continue;
      if (care_ == Care::rough || (!shrinks && !lower_floor())) co_return true;
      settled_ = own_.standing;
    }
    // A last round with finer units or no floor that gets nowhere leaves the optimum standing.
    own_.is_undetermined = layout_.search().of_controls;
    co_return own_.standing.is_feasible() && own_.standing.objective - settled_.objective <=
                                                 1e-9 * (std::fabs(settled_.objective) + merit_.value_unit);
  }

 private:
  static constexpr double least_gap = 2e-7;
  static constexpr double first_floor = 1e-4;

  double tolerance() const { return care_ == Care::rough && own_.lagrangian.is_plain() ? 1e-4 : 1e-6; }
  // Differences have fewer digits than a gradient, and a stiff penalty magnifies the solver's errors.
  double attainable() const {
    return layout_.search().of_controls && own_.lagrangian.is_plain() ? 1e-5 : 1e-4;
  }
  double width_of(std::size_t index) const {
    return layout_.unknown_at(index).high - layout_.unknown_at(index).low;
  }

  Coroutine<bool> look() {
    trial_.point = own_.point;
    co_await queue_.solve(trial_);
    own_.standing = judge(layout_, trial_);
    co_return true;
  }

  // Returns the new gap. The penalty grows while that falls slowly. If the caps' excess then stays, they
  // cannot be met from here.
  double move_multipliers(double last_gap) {
    Lagrangian& lagrangian = own_.lagrangian;
    const double gap = lagrangian.update(trial_);
    lagrangian.prepare(trial_);
    const double excess = own_.standing.excess;
    const bool is_stuck =
        lagrangian.penalty > 1e4 && !own_.standing.is_feasible() && excess > 0.98 * last_excess_;
    stuck_rounds_ = is_stuck ? stuck_rounds_ + 1 : 0;
    last_excess_ = excess;
    if (gap > least_gap && gap > 0.3 * last_gap && last_gap != 1)
      lagrangian.penalty *= gap > 0.7 * last_gap ? 10 : 3;
    return gap;
  }

  // Far from an optimum a small curvature may be an accident, so it has a floor. At one it has none, since
  // discounting makes the late periods' truly small. But a lowest value leaves many periods free.
  bool lower_floor() {
    if (!layout_.search().of_controls || !is_floored_ || floor_ != first_floor) return false;
    own_.is_undetermined =
        std::ranges::count(layout_.search().measures, Measure::Role::lowest, &Measure::role) > 0;
    floor_ = 1e-150;
    return !own_.is_undetermined;
  }

  // By a change that alternates in sign for a control, so that what each period does to the others cancels,
  // and for one parameter at a time.
  Coroutine<Numbers> find_curvatures(const Numbers& here) {
    constexpr double nudge = 1e-3;
    Numbers curvatures(free_.size());
    const std::size_t together = layout_.search().of_controls ? free_.size() : 1;
    for (std::size_t first = 0; first < free_.size(); first += together) {
      Numbers point = own_.point;
      for (std::size_t i = first; i < first + together; ++i) {
        const Unknown& unknown = layout_.unknown_at(free_[i]);
        const double change = (i % 2 == 0 ? -nudge : nudge) * merit_.units[i];
        const double moved = point[free_[i]] + change;
        point[free_[i]] += moved < unknown.low || moved > unknown.high ? -change : change;
      }
      const Numbers there = co_await slopes_.at(point);
      if (std::isnan(there[0])) co_return Numbers();
      for (std::size_t i = first; i < first + together; ++i)
        curvatures[i] = merit_.units[i] *
                        std::max(std::fabs(there[1 + i] - here[1 + i]) / nudge, 0.1 * std::fabs(here[1 + i]));
    }
    co_return curvatures;
  }

  // Returns false if the merit has no value here, or none nearby.
  Coroutine<bool> measure() {
    Lagrangian& lagrangian = own_.lagrangian;
    // With the penalty's own curvature, every step would look small long before the optimum.
    const double penalty = std::exchange(lagrangian.penalty, 1e-30);
    Numbers curvatures;
    for (int attempt = 0; curvatures.empty(); ++attempt) {
      here_ = co_await slopes_.at(own_.point);
      if (std::isnan(here_[0]) || attempt == 4) co_return false;
      curvatures = co_await find_curvatures(here_);
      for (double& unit : merit_.units) unit *= curvatures.empty() ? 0.01 : 1;
    }
    const double largest = std::ranges::max(curvatures);
    merit_.value_unit = largest > 0 ? largest : 1;
    merit_.metric.clear();
    is_floored_ = false;
    for (const double curvature : curvatures) {
      merit_.metric.push_back(curvature > 0 ? 1 / std::max(curvature / largest, floor_) : 1);
      is_floored_ = is_floored_ || curvature < floor_ * largest;
    }
    lagrangian.penalty = penalty == 0 ? 0.3 : penalty;
    if (penalty == 0) {
      double change = largest;
      for (std::size_t i = 0; i < free_.size(); ++i) change += std::fabs(here_[1 + i]) * merit_.units[i];
      lagrangian.unit = change > 0 ? change : 1;
    }
    if (!lagrangian.is_plain()) here_ = co_await slopes_.at(own_.point);
    co_return true;
  }

  // An unknown that is at a bound gets exactly that value.
  void put(kernels::Scratch<One> scaled, Numbers& point) const {
    for (std::size_t i = 0; i < free_.size(); ++i) {
      const Unknown& unknown = layout_.unknown_at(free_[i]);
      const double value = plain(scaled[static_cast<int>(i)]);
      point[free_[i]] = value <= merit_.lows[i]
                            ? unknown.low
                            : (value >= merit_.highs[i] ? unknown.high : value * merit_.units[i]);
    }
  }

  // Returns the optimiser's residual.
  Coroutine<double> climb(double wanted) {
    using Climber = kernels::Optimiser<One, ScaledMerit, 24>;
    const int most_steps = layout_.search().of_controls ? 1500 : 100;
    merit_.lows = merit_.highs = merit_.start = merit_.units;
    for (std::size_t i = 0; i < free_.size(); ++i) {
      merit_.lows[i] = layout_.unknown_at(free_[i]).low / merit_.units[i];
      merit_.highs[i] = layout_.unknown_at(free_[i]).high / merit_.units[i];
      merit_.start[i] = own_.point[free_[i]] / merit_.units[i];
    }
    std::vector<One> cells(Climber::scratch_size(merit_.size()), One(0));
    const Climber climber(merit_, {cells.data()});
    climber.begin(0);
    merit_.slopes = here_;
    int allowance = 0;
    climber.take_step(true, allowance);
    Numbers point = own_.point;
    for (int step = 0; step < most_steps && any(climber.running()) && plain(climber.residual()) > wanted;
         ++step) {
      climber.take_step(false, allowance);
      put(merit_.asked, point);
      merit_.slopes = co_await slopes_.at(point);
      climber.take_step(false, allowance);
    }
    put(climber.point(), own_.point);
    if (own_.lagrangian.is_plain()) own_.standing = {plain(climber.value()) * merit_.value_unit, 0};
    value_ = plain(climber.value());
    co_return plain(climber.residual());
  }

  // An unknown's unit is its largest size, but no less than float64 could tell from the merit. One that is
  // stuck at 0 may need a far smaller step. True if some unit shrinks much.
  bool choose_units(bool is_settled) {
    const std::size_t periods = layout_.periods();
    bool shrinks = false;
    for (std::size_t first = 0; first < free_.size(); first += periods) {
      const double old = merit_.units[first];
      double size = is_settled ? 0.01 * std::sqrt(std::fabs(value_)) * old : 0;
      for (std::size_t i = first; i < first + periods; ++i)
        size = std::max(size, std::fabs(own_.point[free_[i]]));
      const double unit = std::min(size > 0 ? std::max(size, 1e-4 * old) : (is_settled ? old : 1e-4 * old),
                                   width_of(free_[first]));
      shrinks = shrinks || unit < old / 16;
      std::fill_n(&merit_.units[first], periods, unit);
    }
    return shrinks && ++shrinkings_ <= 6;
  }

  TrialQueue& queue_;
  const TrialLayout& layout_;
  Candidate& own_;
  const Indices& free_;
  Care care_;
  ScaledMerit merit_;
  Slopes slopes_;
  Trial trial_;
  Numbers here_;  // the slopes at the candidate's point
  double value_ = 0;
  double floor_ = first_floor;
  bool is_floored_ = false;
  Standing settled_;
  double last_excess_ = kernels::infinity;
  int stuck_rounds_ = 0;
  int shrinkings_ = 0;
};

// A coroutine's frame holds its locals, so it must be as private as their types.
Coroutine<Candidate> run_ascent(TrialQueue& queue, Candidate candidate, const Indices& free, Care care) {
  candidate.standing = {};
  candidate.is_undetermined = false;
  if (free.empty()) {
    const std::vector<Numbers> points(1, candidate.point);
    const std::vector<Standing> standings = co_await judge_points(queue, points, candidate.draws);
    candidate.standing = standings[0];
    candidate.has_converged = true;
    co_return candidate;
  }
  Ascent ascent(queue, candidate, free, care);
  candidate.has_converged = co_await ascent.run();
  co_return candidate;
}

}  // namespace

Coroutine<Candidate> ascend(TrialQueue& queue, Candidate candidate, const Indices& free, Care care) {
  return run_ascent(queue, std::move(candidate), free, care);
}

Coroutine<std::vector<Standing>> judge_points(TrialQueue& queue, const std::vector<Numbers>& points,
                                              std::size_t draws) {
  const std::size_t at_once = std::clamp<std::size_t>(1'000'000 / (draws * queue.layout().width()), 1, 32);
  std::vector<Standing> standings;
  for (std::size_t first = 0; first < points.size(); first += at_once) {
    Numbers found;
    if (!queue.recall(points[first], found)) {
      std::vector<Trial> trials(std::min(at_once, points.size() - first));
      for (std::size_t i = 0; i < trials.size(); ++i)
        trials[i].point = points[first + i], trials[i].draws = draws;
      co_await queue.solve(trials);
      for (const Trial& trial : trials) {
        const Standing standing = judge(queue.layout(), trial);
        found.push_back(standing.objective);
        found.push_back(standing.excess);
      }
      queue.keep(points[first], found);
    }
    for (std::size_t i = 0; i < found.size(); i += 2) standings.push_back({found[i], found[i + 1]});
  }
  co_return standings;
}

}  // namespace episweep
