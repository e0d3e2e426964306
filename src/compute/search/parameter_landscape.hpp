// The landscape of a few parameters, whose derivatives are differences of trials.
#pragma once

#include "search/landscape.hpp"

namespace episweep {

class ParameterLandscape final : public Landscape {
 public:
  // The variables are the `smooth` unknowns, and the others stay as in `point`. `least_scale` is a change in
  // the objective that is small, however near to 0 that comes.
  ParameterLandscape(TrialQueue& queue, const Numbers& point, const std::vector<std::size_t>& smooth,
                     double least_scale);

  Numbers point_at(const Numbers& values) const;

  const std::vector<int>& variables_of(std::size_t /*draw*/) const override { return all_; }
  Coroutine<const Trial*> evaluate(const Numbers& values) override;
  Coroutine<bool> differentiate(const Numbers& weights) override;
  Eigen::MatrixXd curvature(std::size_t draw, const Eigen::VectorXd& stiffness) const override;
  Eigen::VectorXd pull_back(std::size_t draw, const Eigen::VectorXd& weights) const override {
    return models_[draw].slopes.transpose() * weights;
  }
  Eigen::VectorXd push_forward(std::size_t draw, const Eigen::VectorXd& step) const override {
    return models_[draw].slopes * step;
  }

 private:
  struct Model {
    Eigen::MatrixXd slopes;  // of the cost and of each row
    Eigen::MatrixXd hessian;
  };

  void place_neighbours();
  double offset(std::size_t variable, std::size_t side) const;
  Eigen::VectorXd change_at(std::size_t neighbour, std::size_t draw) const;
  Eigen::VectorXd scales_of(std::size_t draw) const;
  // Also raises each variable's largest second difference, as a share of its scale.
  Model fit_model(std::size_t draw, const Eigen::VectorXd& weights, Numbers& bends) const;

  TrialQueue& queue_;
  const TrialLayout& layout_ = queue_.layout();
  double least_scale_;
  std::vector<int> all_;
  Trial centre_;
  Numbers steps_;                  // by variable
  std::vector<Trial> neighbours_;  // two for each variable, and then one for each pair of them
  std::vector<Model> models_;      // by draw
};

}  // namespace episweep
