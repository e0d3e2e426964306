#include "search/path_model.hpp"

#include <algorithm>
#include <vector>

namespace episweep {

using Eigen::MatrixXd;
using Eigen::VectorXd;

PathModel::PathModel(kernels::planner::PeriodModel sizes, std::span<const double> cells,
                     std::span<const int> columns, int stride)
    : sizes_(sizes),
      cells_(cells),
      columns_(columns),
      stride_(stride),
      periods_(static_cast<int>(cells.size()) / sizes.size()),
      variables_(1 + std::ranges::max(columns)) {}

void PathModel::find_hessian(int t, const VectorXd& stiffness, MatrixXd& hessian) const {
  const double* cell = cells_of(t);
  for (int a = 0; a < sizes_.width(); ++a) {
    for (int b = 0; b <= a; ++b) hessian(a, b) = hessian(b, a) = *cell++;
  }
  for (int row = 0; row < sizes_.path_rows; ++row) {
    const Rows slopes = rows_at(t, sizes_.row_slope(row), 1);
    hessian += stiffness(row_of(row, t)) * slopes.transpose().lazyProduct(slopes);
  }
}

// Finds the Hessian in the choices, in a time that grows only with the square of the horizon.
//
// With no choice made from period t on, the cost from then on is x' P x / 2. With none made before t, the
// promises w of period t leave the states X w and cost w' R w / 2. The earlier choices act on the later ones
// only through a summary s: the states that they leave, and the price that they put on the promises. So each
// period has a row of the Hessian that is linear in s, and then moves s on.
//
// The summaries of old choices are moved on only once for each stretch of periods, in one large product.
class PathModel::Condenser {
 public:
  Condenser(const PathModel& model, const VectorXd& stiffness) : model_(model), stiffness_(stiffness) {}

  MatrixXd run() {
    constexpr int stretch = 16;
    look_back();
    for (int first = 0; first < model_.periods_; first += stretch)
      add_stretch(first, std::min(stretch, model_.periods_ - first));
    return half_ + half_.transpose();
  }

 private:
  void look_back() {
    MatrixXd& last = later_costs_.back();
    for (int row = 0; row < sizes_.final_rows; ++row) {
      const int state = sizes_.state_of_final_row(row);
      last(state, state) = stiffness_(model_.row_of(sizes_.path_rows, row));
    }
    for (int t = model_.periods_ - 1; t > 0; --t) {
      model_.find_hessian(t, stiffness_, hessian_);
      const auto by_states = model_.state_links(t).leftCols(nx_);
      scratch_.noalias() = later_costs_[t].lazyProduct(by_states);
      later_costs_[t - 1].noalias() =
          hessian_.topLeftCorner(nx_, nx_) + by_states.transpose().lazyProduct(scratch_);
    }
  }

  // Finds period t's `row_`, `diagonal_`, `transition_` and `input_`, and moves X and R on. Here q = (w, u).
  void pass_period(int t) {
    model_.find_hessian(t, stiffness_, hessian_);
    const auto promised = model_.promise_links(t);
    const auto links = model_.state_links(t);
    earlier_.noalias() = past_states_.lazyProduct(promised);                                     // x by q
    pulled_.noalias() = hessian_.leftCols(nx_).lazyProduct(earlier_) + hessian_.rightCols(nq_);  // H v by q
    left_.noalias() = links.leftCols(nx_).lazyProduct(earlier_) + links.rightCols(nq_);  // the next x by q
    weighted_.noalias() = past_cost_.lazyProduct(promised);
    in_q_.noalias() = promised.transpose().lazyProduct(weighted_) +
                      earlier_.transpose().lazyProduct(pulled_.topRows(nx_)) + pulled_.bottomRows(nq_);
    ahead_.noalias() = left_.rightCols(nu_).transpose().lazyProduct(later_costs_[t]);
    row_.leftCols(nx_).noalias() =
        pulled_.topRightCorner(nx_, nu_).transpose() + ahead_.lazyProduct(links.leftCols(nx_));
    row_.rightCols(nw_) = promised.rightCols(nu_).transpose();
    diagonal_.noalias() = in_q_.bottomRightCorner(nu_, nu_) + ahead_.lazyProduct(left_.rightCols(nu_));
    transition_.topLeftCorner(nx_, nx_) = links.leftCols(nx_);
    transition_.bottomLeftCorner(nw_, nx_) = pulled_.topLeftCorner(nx_, nw_).transpose();
    transition_.bottomRightCorner(nw_, nw_) = promised.leftCols(nw_).transpose();
    input_.topRows(nx_) = left_.rightCols(nu_);
    input_.bottomRows(nw_) = in_q_.topRightCorner(nw_, nu_);
    past_states_ = left_.leftCols(nw_);
    past_cost_ = in_q_.topLeftCorner(nw_, nw_);
  }

  // Within the stretch, all is linear in the summary at its start and in its own choices.
  void add_stretch(int first, int count) {
    const int width = ns_ + count * nu_;
    MatrixXd summary = MatrixXd::Identity(ns_, width);
    MatrixXd moved(ns_, width);
    MatrixXd rows = MatrixXd::Zero(width - ns_, width);
    std::vector<int> columns;
    for (int known = ns_, t = first; t < first + count; ++t, known += nu_) {
      pass_period(t);
      rows.block(known - ns_, 0, nu_, known).noalias() = row_.lazyProduct(summary.leftCols(known));
      rows.block(known - ns_, known, nu_, nu_) = 0.5 * diagonal_;
      moved.leftCols(known).noalias() = transition_.lazyProduct(summary.leftCols(known));
      moved.middleCols(known, nu_) = input_;
      summary.swap(moved);
      for (int choice = 0; choice < nu_; ++choice) columns.push_back(model_.column_of(choice, t));
    }
    const MatrixXd with_old = summaries_.topRows(acted_) * rows.leftCols(ns_).transpose();
    summaries_.topRows(acted_) *= summary.leftCols(ns_).transpose();
    for (int i = 0; i < std::ssize(columns); ++i) {
      if (columns[i] < 0) continue;
      half_.col(columns[i]).head(with_old.rows()) += with_old.col(i);
      for (int j = 0; j < std::ssize(columns); ++j) {
        if (columns[j] >= 0) half_(columns[j], columns[i]) += rows(i, ns_ + j);
      }
      summaries_.row(columns[i]) += summary.col(ns_ + i).transpose();
      acted_ = std::max(acted_, columns[i] + 1);
    }
  }

  const PathModel& model_;
  const VectorXd& stiffness_;
  const kernels::planner::PeriodModel& sizes_ = model_.sizes_;
  int nx_ = sizes_.states;
  int nw_ = sizes_.promises;
  int nu_ = sizes_.choices;
  int nq_ = nw_ + nu_;
  int ns_ = nx_ + nw_;
  std::vector<MatrixXd> later_costs_ =
      std::vector<MatrixXd>(model_.periods_, MatrixXd::Zero(nx_, nx_));  // P after each period
  MatrixXd past_states_ = MatrixXd::Zero(nx_, nw_);                      // X
  MatrixXd past_cost_ = MatrixXd::Zero(nw_, nw_);                        // R
  MatrixXd half_ =
      MatrixXd::Zero(model_.variables_, model_.variables_);      // the Hessian is this plus its transpose
  MatrixXd summaries_ = MatrixXd::Zero(model_.variables_, ns_);  // of each variable
  int acted_ = 0;                                                // so many variables have one
  // These belong to one period.
  MatrixXd hessian_{sizes_.width(), sizes_.width()};
  MatrixXd row_{nu_, ns_};
  MatrixXd transition_ = MatrixXd::Zero(ns_, ns_);
  MatrixXd input_{ns_, nu_};
  MatrixXd diagonal_, earlier_, pulled_, left_, weighted_, in_q_, ahead_, scratch_;
};

MatrixXd PathModel::curvature(const VectorXd& stiffness) const { return Condenser(*this, stiffness).run(); }

// The states' prices are found backwards, and then the promises' forwards.
VectorXd PathModel::pull_back(const VectorXd& weights) const {
  const int later = sizes_.promises + sizes_.choices;
  MatrixXd slopes(sizes_.width(), periods_);
  VectorXd prices = VectorXd::Zero(sizes_.states);
  prices.tail(sizes_.final_rows) = weights.tail(sizes_.final_rows);
  for (int t = periods_ - 1; t >= 0; --t) {
    auto slope = slopes.col(t);
    slope.noalias() = weights(0) * rows_at(t, sizes_.cost_slope(), 1).transpose() +
                      state_links(t).transpose().lazyProduct(prices);
    for (int row = 0; row < sizes_.path_rows; ++row)
      slope += weights(1 + row_of(row, t)) * rows_at(t, sizes_.row_slope(row), 1).transpose();
    prices = slope.head(sizes_.states);
  }
  VectorXd gradient = VectorXd::Zero(variables_);
  prices = VectorXd::Zero(sizes_.promises);
  for (int t = 0; t < periods_; ++t) {
    slopes.col(t).tail(later).noalias() += promise_links(t).transpose().lazyProduct(prices);
    prices = slopes.col(t).segment(sizes_.states, sizes_.promises);
    for (int choice = 0; choice < sizes_.choices; ++choice) {
      if (column_of(choice, t) >= 0) gradient(column_of(choice, t)) += slopes(sizes_.links() + choice, t);
    }
  }
  return gradient;
}

// The promises are found backwards, and then the states forwards.
VectorXd PathModel::push_forward(const VectorXd& step) const {
  const int later = sizes_.promises + sizes_.choices;
  MatrixXd v = MatrixXd::Zero(sizes_.width(), periods_ + 1);
  for (int t = periods_ - 1; t >= 0; --t) {
    for (int choice = 0; choice < sizes_.choices; ++choice) {
      if (column_of(choice, t) >= 0) v(sizes_.links() + choice, t) = step(column_of(choice, t));
    }
    if (t > 0)
      v.col(t - 1).segment(sizes_.states, sizes_.promises).noalias() =
          promise_links(t).lazyProduct(v.col(t).tail(later));
  }
  VectorXd changes = VectorXd::Zero(1 + row_of(sizes_.path_rows, sizes_.final_rows));
  for (int t = 0; t < periods_; ++t) {
    changes(0) += rows_at(t, sizes_.cost_slope(), 1).row(0).dot(v.col(t));
    for (int row = 0; row < sizes_.path_rows; ++row)
      changes(1 + row_of(row, t)) = rows_at(t, sizes_.row_slope(row), 1).row(0).dot(v.col(t));
    v.col(t + 1).head(sizes_.states).noalias() = state_links(t).lazyProduct(v.col(t));
  }
  changes.tail(sizes_.final_rows) = v.col(periods_).head(sizes_.states).tail(sizes_.final_rows);
  return changes;
}

}  // namespace episweep
