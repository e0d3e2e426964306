#include "search/parameter_landscape.hpp"

namespace episweep {

ParameterLandscape::ParameterLandscape(TrialQueue& queue, const Numbers& point,
                                       const std::vector<std::size_t>& smooth, double least_scale)
    : queue_(queue), least_scale_(least_scale), centre_{point, queue.draws()} {
  for (const std::size_t index : smooth) {
    const Unknown& unknown = queue.search().unknowns[index];
    all_.push_back(static_cast<int>(variables_.size()));
    variables_.push_back({unknown.low, unknown.high, point[index], index, true});
    steps_.push_back(
        1e-4 * std::clamp(std::fabs(point[index]), 0.01 * span_of(unknown, 0), unknown.high - unknown.low));
  }
}

Numbers ParameterLandscape::point_at(const Numbers& values) const {
  Numbers point = centre_.point;
  for (std::size_t i = 0; i < variables_.size(); ++i) point[variables_[i].unknown] = values[i];
  return point;
}

Coroutine<const Trial*> ParameterLandscape::evaluate(const Numbers& values) {
  centre_.point = point_at(values);
  co_await queue_.solve(centre_);
  co_return &centre_;
}

// Each variable takes a step on either side, or near a bound two steps on the inner side.
void ParameterLandscape::place_neighbours() {
  neighbours_.clear();
  const auto add = [&]() -> Numbers& {
    return neighbours_.emplace_back(Trial{centre_.point, centre_.draws}).point;
  };
  for (std::size_t i = 0; i < variables_.size(); ++i) {
    const Variable& variable = variables_[i];
    const double here = centre_.point[variable.unknown];
    const double step = here + steps_[i] > variable.high ? -steps_[i] : steps_[i];
    add()[variable.unknown] += step;
    add()[variable.unknown] += here - step < variable.low || here - step > variable.high ? 2 * step : -step;
  }
  for (std::size_t i = 0; i < variables_.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      Numbers& point = add();
      for (const std::size_t moved : {i, j}) point[variables_[moved].unknown] += offset(moved, 0);
    }
  }
}

double ParameterLandscape::offset(std::size_t variable, std::size_t side) const {
  const std::size_t unknown = variables_[variable].unknown;
  return neighbours_[2 * variable + side].point[unknown] - centre_.point[unknown];
}

// A row past the horizon does not change.
Eigen::VectorXd ParameterLandscape::change_at(std::size_t neighbour, std::size_t draw) const {
  const double* there = &neighbours_[neighbour].values[draw * layout_.width()];
  const double* here = &centre_.values[draw * layout_.width()];
  Eigen::VectorXd change(1 + layout_.rows());
  change(0) = here[0] - there[0];
  for (Eigen::Index row = 1; row < change.size(); ++row) {
    const std::size_t at = layout_.gap_at(row - 1);
    change(row) = std::isnan(here[at]) ? 0 : there[at] - here[at];
  }
  return change;
}

// The rows of a measure share their largest terms.
Eigen::VectorXd ParameterLandscape::scales_of(std::size_t draw) const {
  const double* values = &centre_.values[draw * layout_.width()];
  Eigen::VectorXd scales(1 + layout_.rows());
  scales(0) = std::fabs(values[0]) + least_scale_;
  for (std::size_t index = 0; index < layout_.search().measures.size(); ++index) {
    const std::span terms(values + layout_.terms_at(layout_.first_row(index)), layout_.length(index));
    double largest = 0;
    for (const double size : terms) largest = std::fmax(largest, size);
    std::fill_n(scales.data() + 1 + layout_.first_row(index), terms.size(), largest);
  }
  return scales;
}

// Each variable's slope and curvature are those of the parabola through its three points.
ParameterLandscape::Model ParameterLandscape::fit_model(std::size_t draw, const Eigen::VectorXd& weights,
                                                        Numbers& bends) const {
  const auto count = static_cast<Eigen::Index>(variables_.size());
  const Eigen::VectorXd scales = scales_of(draw);
  Model model{Eigen::MatrixXd(weights.size(), count), Eigen::MatrixXd(count, count)};
  Eigen::VectorXd first_changes(count);
  std::size_t pair = 2 * variables_.size();
  for (Eigen::Index i = 0; i < count; ++i) {
    const double a = offset(i, 0);
    const double b = offset(i, 1);
    const Eigen::VectorXd to_a = change_at(2 * i, draw) / a;
    const Eigen::VectorXd to_b = change_at(2 * i + 1, draw) / b;
    const Eigen::VectorXd second = 2 * (to_a - to_b) / (a - b);
    model.slopes.col(i) = (to_a * b - to_b * a) / (b - a);
    model.hessian(i, i) = weights.dot(second);
    first_changes(i) = a * weights.dot(to_a);
    for (Eigen::Index j = 0; j < i; ++j)
      model.hessian(i, j) = model.hessian(j, i) =
          (weights.dot(change_at(pair++, draw)) - first_changes(i) - first_changes(j)) / (a * offset(j, 0));
    // What goes to 0 has a scale of how far the variable can move it.
    const double span =
        span_of(queue_.search().unknowns[variables_[i].unknown], centre_.point[variables_[i].unknown]);
    const Eigen::ArrayXd sizes = scales.array() + 1e-2 * span * to_a.array().abs() + 1e-300;
    bends[i] = std::max(bends[i], a * a * (second.array().abs() / sizes).maxCoeff());
  }
  return model;
}

// A step is best where its second difference is far above rounding, and still a tiny share of the value.
Coroutine<bool> ParameterLandscape::differentiate(const Numbers& weights) {
  constexpr double best_bend = 1e-8;
  const auto size = static_cast<Eigen::Index>(1 + layout_.rows());
  for (int attempt = 0; attempt < 3; ++attempt) {
    place_neighbours();
    co_await queue_.solve(neighbours_);
    models_.clear();
    Numbers bends(variables_.size());
    bool is_defined = true;
    for (std::size_t draw = 0; is_defined && draw < centre_.draws; ++draw) {
      models_.push_back(fit_model(draw, Eigen::VectorXd::Map(&weights[draw * size], size), bends));
      is_defined = models_.back().slopes.allFinite() && models_.back().hessian.allFinite();
    }
    for (std::size_t i = 0; i < variables_.size(); ++i) {
      const double value = centre_.point[variables_[i].unknown];
      const double span = span_of(queue_.search().unknowns[variables_[i].unknown], value);
      const double factor = is_defined ? std::clamp(std::sqrt(best_bend / bends[i]), 0.03, 10.0) : 0.03;
      steps_[i] = std::min(std::max(factor * steps_[i], 1e-8 * std::fabs(value) + 1e-12 * span), 1e-3 * span);
    }
    if (is_defined) co_return true;
  }
  co_return false;
}

Eigen::MatrixXd ParameterLandscape::curvature(std::size_t draw, const Eigen::VectorXd& stiffness) const {
  const auto rows = models_[draw].slopes.bottomRows(stiffness.size());
  return models_[draw].hessian + rows.transpose() * stiffness.asDiagonal() * rows;
}

}  // namespace episweep
