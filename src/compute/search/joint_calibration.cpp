// Several parameters: Newton's method on differences, from their usual values, and then from the nearest of
// some hundred points all over their ranges. Where it cannot meet the targets, it damps its steps (Levenberg,
// 1944), and ends at the least sum of squared gaps.
#include <Eigen/QR>
#include <Eigen/SVD>

#include "search/calibration.hpp"

namespace episweep {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

class JointCalibrator {
 public:
  explicit JointCalibrator(TrialQueue& queue) : queue_(queue) {}

  Coroutine<Finding> run() {
    std::vector<Trial> starts(1);
    starts[0].point = layout_.start();
    co_await queue_.solve(starts);
    choose_units(starts);
    bool is_met = co_await approach_from(starts);
    if (!is_met) {
      starts = co_await choose_starts();
      is_met = co_await approach_from(starts);
    }
    Finding finding;
    finding.point = is_met ? nearest_.point : layout_.start();
    if (nearest_.values.empty()) co_return finding;
    if (is_met) finding.is_arbitrary = co_await has_free_direction();
    finding.verdict =
        is_met ? (finding.is_arbitrary ? Verdict::unfinished : Verdict::optimal) : Verdict::infeasible;
    for (Eigen::Index i = 0; !is_met && i < count_; ++i) {
      const bool is_missed = std::fabs(gaps_of(nearest_)(i)) > search_.tolerance * terms_of(nearest_)(i);
      finding.nearest.push_back(is_missed ? nearest_.values[TrialLayout::side_at(i)] : kernels::not_a_number);
    }
    co_return finding;
  }

 private:
  // They are NaN if the trial has no value.
  VectorXd gaps_of(const Trial& trial) const {
    return VectorXd::Map(&trial.values[layout_.gap_at(0)], count_).array() + trial.values[0];
  }
  VectorXd terms_of(const Trial& trial) const {
    return VectorXd::Map(&trial.values[layout_.terms_at(0)], count_);
  }
  double distance_of(const Trial& trial) const {
    const double distance =
        trial.values.empty() ? kernels::infinity : gaps_of(trial).cwiseQuotient(units_).norm();
    return std::isnan(distance) ? kernels::infinity : distance;
  }
  double span_at(const Numbers& point, Eigen::Index i) const {
    return span_of(search_.unknowns[i], point[i]);
  }

  // Each target's unit is the lower quartile of its terms, since a steep one has huge terms in most places.
  void choose_units(const std::vector<Trial>& trials) {
    for (Eigen::Index i = 0; i < count_; ++i) {
      Numbers terms;
      for (const Trial& trial : trials) {
        if (std::isnormal(terms_of(trial)(i))) terms.push_back(terms_of(trial)(i));
      }
      std::ranges::sort(terms);
      if (!terms.empty()) units_(i) = terms[terms.size() / 4];
    }
  }

  Coroutine<std::vector<Trial>> choose_starts() {
    constexpr std::size_t most = 12;
    std::vector<Trial> trials;
    for (Numbers& point : spread_points(search_, static_cast<int>(std::min<Eigen::Index>(96 * count_, 1024))))
      trials.emplace_back().point = std::move(point);
    co_await queue_.solve(trials);
    choose_units(trials);
    std::ranges::stable_sort(trials, {}, [&](const Trial& trial) { return distance_of(trial); });
    std::vector<Trial> starts;
    for (const Trial& trial : trials) {
      const auto is_near = [&](const Trial& other) {
        for (Eigen::Index i = 0; i < count_; ++i) {
          if (std::fabs(trial.point[i] - other.point[i]) >
              0.12 * (search_.unknowns[i].high - search_.unknowns[i].low))
            return false;
        }
        return true;
      };
      if (starts.size() < most && std::ranges::none_of(starts, is_near)) starts.push_back(trial);
    }
    co_return starts;
  }

  // Returns the gaps' change for a move of one span in each parameter, by a step forwards or backwards. A
  // date moves only after a long step.
  Coroutine<MatrixXd> find_slopes(const Trial& here, int sign) {
    MatrixXd slopes = co_await take_differences(here, sign * 0.1 * std::sqrt(search_.tolerance));
    const Eigen::ArrayX<bool> is_flat = slopes.rowwise().norm().array() == 0;
    if (!is_flat.any()) co_return slopes;
    const MatrixXd coarse = co_await take_differences(here, sign * 0.05);
    for (Eigen::Index row = 0; coarse.allFinite() && row < count_; ++row) {
      if (is_flat(row)) slopes.row(row) = coarse.row(row);
    }
    co_return slopes;
  }

  Coroutine<MatrixXd> take_differences(const Trial& here, double share) {
    std::vector<Trial> moved(count_);
    for (Eigen::Index i = 0; i < count_; ++i) {
      const Unknown& unknown = search_.unknowns[i];
      const double span = span_at(here.point, i);
      const double step = share * std::clamp(std::fabs(here.point[i]), 1e-2 * span, span);
      moved[i].point = here.point;
      moved[i].point[i] +=
          here.point[i] + step > unknown.high || here.point[i] + step < unknown.low ? -step : step;
    }
    co_await queue_.solve(moved);
    MatrixXd slopes(count_, count_);
    for (Eigen::Index i = 0; i < count_; ++i)
      slopes.col(i) =
          (gaps_of(moved[i]) - gaps_of(here)) * span_at(here.point, i) / (moved[i].point[i] - here.point[i]);
    co_return slopes;
  }

  // Where a target's terms vanish with its gap, its scale is how far the parameters can move it.
  VectorXd scales_of(const Trial& here, const MatrixXd& slopes) const {
    return terms_of(here).cwiseMax(1e-4 * slopes.rowwise().norm()).cwiseMax(1e-300);
  }

  // A parameter stays at a bound that the gaps press it against.
  Numbers stepped(const Trial& here, MatrixXd slopes, double damping) const {
    const VectorXd weights = (damping > 0 ? units_ : scales_of(here, slopes)).cwiseInverse();
    slopes = weights.asDiagonal() * slopes;
    MatrixXd system = MatrixXd::Zero(2 * count_, count_);
    VectorXd side = VectorXd::Zero(2 * count_);
    side.head(count_) = -weights.cwiseProduct(gaps_of(here));
    for (Eigen::Index i = 0; i < count_; ++i) {
      const double pull = slopes.col(i).dot(side.head(count_));
      if (damping > 0 && here.point[i] == (pull < 0 ? search_.unknowns[i].low : search_.unknowns[i].high))
        continue;
      system.col(i).head(count_) = slopes.col(i);
      system(count_ + i, i) = damping * slopes.col(i).norm();
    }
    const VectorXd step = system.completeOrthogonalDecomposition().solve(side);
    Numbers point = here.point;
    for (Eigen::Index i = 0; i < count_; ++i)
      point[i] = std::clamp(point[i] + step(i) * span_at(here.point, i), search_.unknowns[i].low,
                            search_.unknowns[i].high);
    return point;
  }

  // Returns true if it ends at the targets.
  Coroutine<bool> approach(Trial& here) {
    constexpr int most_steps = 60;
    double error = kernels::infinity;
    for (int steps = 0; steps < most_steps; ++steps) {
      const MatrixXd slopes = co_await find_slopes(here, 1);
      if (!slopes.allFinite()) break;
      const VectorXd scales = scales_of(here, slopes);
      const auto error_of = [&](const Trial& trial) {
        return gaps_of(trial).cwiseQuotient(scales).cwiseAbs().maxCoeff<Eigen::PropagateNaN>();
      };
      Trial next;
      for (int attempt = 0; attempt < (error_of(here) <= search_.tolerance ? 1 : 9) &&
                            !(distance_of(next) < distance_of(here));
           ++attempt) {
        next.point = stepped(here, slopes, attempt == 0 ? 0 : std::pow(5, attempt - 6));
        co_await queue_.solve(next);
      }
      const bool gains = distance_of(next) < (1 - 1e-7) * distance_of(here);
      if (distance_of(next) < distance_of(here)) here = std::move(next);
      error = error_of(here);
      if (!gains || error <= 0.01 * search_.tolerance) break;
    }
    co_return error <= search_.tolerance;
  }

  Coroutine<bool> approach_from(std::vector<Trial>& starts) {
    for (Trial& trial : starts) {
      if (std::isinf(distance_of(trial))) continue;
      const bool is_met = co_await approach(trial);
      if (is_met || distance_of(trial) < distance_of(nearest_)) nearest_ = trial;
      if (is_met) co_return true;
    }
    co_return false;
  }

  // Returns whether the parameters can move by a hundredth of their spans, and leave every target met.
  Coroutine<bool> has_free_direction() {
    MatrixXd slopes = co_await find_slopes(nearest_, 1);
    const MatrixXd backwards = co_await find_slopes(nearest_, -1);
    if (backwards.allFinite()) slopes = 0.5 * (slopes + backwards);
    if (!slopes.allFinite()) co_return false;
    const VectorXd scales = terms_of(nearest_).cwiseMax(slopes.rowwise().norm()).cwiseMax(1e-300);
    co_return (scales.cwiseInverse().asDiagonal() * slopes).jacobiSvd().singularValues().minCoeff() < 2e-5;
  }

  TrialQueue& queue_;
  const TrialLayout& layout_ = queue_.layout();
  const Search& search_ = queue_.search();
  Eigen::Index count_ = std::ssize(search_.unknowns);
  VectorXd units_ = VectorXd::Ones(count_);  // of the gaps
  Trial nearest_;
};

// A coroutine's frame holds its locals, so it must be as private as their types.
Coroutine<Finding> run_joint_calibrator(TrialQueue& queue) {
  JointCalibrator calibrator(queue);
  co_return co_await calibrator.run();
}

}  // namespace

Coroutine<Finding> calibrate_jointly(TrialQueue& queue) { return run_joint_calibrator(queue); }

}  // namespace episweep
