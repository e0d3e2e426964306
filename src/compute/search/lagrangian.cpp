#include "search/lagrangian.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace episweep {
namespace {

using Role = Measure::Role;

// The most that one draw may weigh.
double largest_share(double tail, std::size_t draws) {
  return std::min(1.0, 1 / (tail * static_cast<double>(draws)));
}

// The mean of the lowest values, of which each weighs at most `most`, with a cost for weights that are far
// from the old ones. NaN stands for no value.
double softly_lowest(std::span<const double> values, const double* old, double* weights, double most,
                     double rate) {
  double low = kernels::infinity;
  double high = -kernels::infinity;
  for (const double value : values)
    std::tie(low, high) = std::pair(std::fmin(low, value), std::fmax(high, value));
  low -= 1 / rate;
  high += 1 / rate;
  // The level below which a value gains weight.
  double level = 0;
  for (int halving = 0; halving < 200 && (level = std::midpoint(low, high)) != low && level != high;
       ++halving) {
    double total = 0;
    for (std::size_t i = 0; i < values.size(); ++i)
      total += weights[i] = std::fmin(std::fmax(old[i] + rate * (level - values[i]), 0), most);
    (total < 1 ? low : high) = level;
  }
  double sum = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (!std::isnan(values[i]))
      sum += weights[i] * (values[i] - level) + (weights[i] - old[i]) * (weights[i] - old[i]) / (2 * rate);
  }
  return level + sum;
}

double mean_of_worst(Numbers& values, double tail) {
  if (tail < 1) std::ranges::sort(values);
  const double each = largest_share(tail, values.size());
  double sum = 0;
  for (std::size_t i = 0; i < values.size(); ++i)
    sum += std::clamp(1 - static_cast<double>(i) * each, 0.0, each) * values[i];
  return sum;
}

double usable_scale(double scale) { return scale > 0 && std::isfinite(scale) ? scale : 1; }

}  // namespace

bool Standing::is_better_than(const Standing& other) const {
  if (std::isnan(objective) || std::isnan(other.objective)) return !std::isnan(objective);
  return is_feasible() && other.is_feasible() ? objective > other.objective : excess < other.excess;
}

Standing judge_draw(const TrialLayout& layout, const Trial& trial, std::size_t draw) {
  const std::vector<Measure>& measures = layout.search().measures;
  const double* values = &trial.values[draw * layout.width()];
  Standing standing{values[0], 0};
  for (std::size_t index = 0; index < measures.size(); ++index) {
    const double sign = measures[index].role == Role::cap ? 1 : -1;
    double most = -kernels::infinity;
    for (const double value : std::span(values + layout.values_at(index), layout.length(index)))
      most = std::fmax(most, sign * value);
    if (sign > 0)
      standing.excess = std::max(standing.excess, most / usable_scale(values[layout.scale_at(index)]));
    if (sign < 0) standing.objective -= most;
  }
  return standing;
}

Standing judge(const TrialLayout& layout, const Trial& trial) {
  Numbers objectives;
  double excess = 0;
  for (std::size_t draw = 0; draw < trial.draws; ++draw) {
    const Standing standing = judge_draw(layout, trial, draw);
    if (std::isnan(objectives.emplace_back(standing.objective))) return {};
    excess = std::max(excess, standing.excess);
  }
  return {mean_of_worst(objectives, layout.search().tail), excess};
}

void Lagrangian::prepare(const Trial& trial) {
  const std::size_t width = layout_->width();
  const std::size_t known = multipliers_.size() / width;
  multipliers_.resize(trial.values.size());
  for (std::size_t draw = 0; draw < trial.draws; ++draw) {
    double* multipliers = &multipliers_[draw * width];
    if (known != trial.draws) multipliers[0] = 1 / static_cast<double>(trial.draws);
    for (std::size_t index = 0; index < layout_->search().measures.size(); ++index)
      multipliers[layout_->scale_at(index)] =
          usable_scale(trial.values[draw * width + layout_->scale_at(index)]);
  }
}

double Lagrangian::add_cap(const double* values, const double* old, double* next, std::size_t count,
                           double scale) const {
  const double stiffness = penalty * unit / (scale * scale);
  double cost = 0;
  for (std::size_t i = 0; i < count; ++i) {
    next[i] = std::fmax(old[i] + stiffness * values[i], 0);
    cost += (next[i] - old[i]) * (next[i] + old[i]);
  }
  return cost / (2 * stiffness);
}

double Lagrangian::evaluate(const Trial& trial, Numbers& next) const {
  const Search& search = layout_->search();
  const std::size_t width = layout_->width();
  next = multipliers_;
  Numbers objectives;
  Numbers shares;
  double cost = 0;
  for (std::size_t first = 0; first < next.size(); first += width) {
    if (std::isnan(objectives.emplace_back(trial.values[first]))) return kernels::not_a_number;
    shares.push_back(multipliers_[first]);
    for (std::size_t index = 0; index < search.measures.size(); ++index) {
      const std::size_t at = first + layout_->values_at(index);
      const std::size_t count = layout_->length(index);
      if (search.measures[index].role == Role::cap) {
        cost += add_cap(&trial.values[at], &multipliers_[at], &next[at], count, multipliers_[at - 1]);
      } else {
        objectives.back() +=
            softly_lowest({&trial.values[at], count}, &multipliers_[at], &next[at], 1, penalty / unit);
      }
    }
  }
  if (search.tail == 1) return mean_of_worst(objectives, 1) - cost;
  const Numbers old = shares;
  const double objective = softly_lowest(objectives, old.data(), shares.data(),
                                         largest_share(search.tail, trial.draws), penalty / unit);
  for (std::size_t draw = 0; draw < trial.draws; ++draw) next[draw * width] = shares[draw];
  return objective - cost;
}

double Lagrangian::merit(const Trial& trial, Numbers& weights) const {
  const double value = evaluate(trial, weights);
  const Search& search = layout_->search();
  for (std::size_t first = 0; first < weights.size(); first += layout_->width()) {
    for (std::size_t index = 0; index < search.measures.size(); ++index) {
      weights[first + layout_->scale_at(index)] = 0;
      const double factor = search.measures[index].role == Role::cap ? -1 : weights[first];
      for (double& weight : std::span(&weights[first + layout_->values_at(index)], layout_->length(index)))
        weight *= factor;
    }
  }
  return value;
}

double Lagrangian::update(const Trial& trial) {
  const Search& search = layout_->search();
  Numbers next;
  evaluate(trial, next);
  // These errors are the objective's own, whose unit is far larger than its last useful digit.
  constexpr double strictness = 30;
  double gap = 0;
  for (std::size_t first = 0; first < next.size(); first += layout_->width()) {
    gap = std::max(gap, strictness * std::fabs(next[first] - multipliers_[first]));
    for (std::size_t index = 0; index < search.measures.size(); ++index) {
      const std::size_t at = first + layout_->values_at(index);
      const double factor =
          search.measures[index].role == Role::cap ? next[at - 1] / unit : strictness * next[first];
      for (std::size_t i = at; i < at + layout_->length(index); ++i)
        gap = std::max(gap, factor * std::fabs(next[i] - multipliers_[i]));
    }
  }
  multipliers_ = std::move(next);
  return gap / penalty;
}

Numbers Lagrangian::prices() const {
  Numbers sums(layout_->search().measures.size());
  for (std::size_t first = 0; first < multipliers_.size(); first += layout_->width()) {
    for (std::size_t index = 0; index < sums.size(); ++index) {
      const double* multipliers = &multipliers_[first + layout_->values_at(index)];
      sums[index] = std::accumulate(multipliers, multipliers + layout_->length(index), sums[index]);
    }
  }
  return sums;
}

}  // namespace episweep
