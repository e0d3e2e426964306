// One draw's second-order model of a choice of paths, in the choices alone. kernels/planner/period_model.hpp
// has its form period by period, and the meaning of x, w and u. Choices and path rows are [which][period].
#pragma once

#include <Eigen/Core>
#include <span>

#include "planner/period_model.hpp"

namespace episweep {

class PathModel {
 public:
  // `cells` are [period][cell]. `columns` gives each choice's variable, or -1, with `stride` places for each
  // control. The variables must be numbered in the order in which they first act.
  PathModel(kernels::planner::PeriodModel sizes, std::span<const double> cells, std::span<const int> columns,
            int stride);

  // These three are as in Landscape.
  Eigen::MatrixXd curvature(const Eigen::VectorXd& stiffness) const;
  Eigen::VectorXd pull_back(const Eigen::VectorXd& weights) const;
  Eigen::VectorXd push_forward(const Eigen::VectorXd& step) const;

 private:
  using Rows = Eigen::Map<const Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>>;
  class Condenser;

  // Periods count from 0 here.
  const double* cells_of(int t) const { return &cells_[static_cast<std::size_t>(t) * sizes_.size()]; }
  Rows rows_at(int t, int first_cell, int count) const {
    return {cells_of(t) + first_cell, count, sizes_.width()};
  }
  Rows state_links(int t) const { return rows_at(t, sizes_.link(0), sizes_.states); }
  // Returns Dw, without its columns for the states, which are 0.
  auto promise_links(int t) const {
    return rows_at(t, sizes_.link(sizes_.states), sizes_.promises)
        .rightCols(sizes_.promises + sizes_.choices);
  }
  int column_of(int choice, int t) const { return columns_[choice * stride_ + t]; }
  int row_of(int path_row, int t) const { return path_row * stride_ + t; }
  void find_hessian(int t, const Eigen::VectorXd& stiffness, Eigen::MatrixXd& hessian) const;

  kernels::planner::PeriodModel sizes_;
  std::span<const double> cells_;
  std::span<const int> columns_;
  int stride_;
  int periods_;
  int variables_;
};

}  // namespace episweep
