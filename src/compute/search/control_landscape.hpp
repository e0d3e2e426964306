// The landscape of paths of controls that many draws share, until the planner learns which draw is true.
#pragma once

#include "search/landscape.hpp"
#include "search/path_model.hpp"
#include "search/planner_batches.hpp"

namespace episweep {

class ControlLandscape final : public Landscape {
 public:
  // The draws are the scenarios of `draws`, in order.
  ControlLandscape(TrialQueue& queue, const PlannerBatches& draws);

  // Sets the variables' starts to the path that the controls would have had.
  Coroutine<bool> find_starts();
  Numbers point_at(const Numbers& values) const;

  const std::vector<int>& variables_of(std::size_t draw) const override { return draws_[draw].variables; }
  bool has_kinks() const override { return fields_.kinks > 0; }
  void round_kinks(double softness, double least_kept) override;
  Coroutine<const Trial*> evaluate(const Numbers& values) override;
  Coroutine<bool> differentiate(const Numbers& weights) override;
  Eigen::MatrixXd curvature(std::size_t draw, const Eigen::VectorXd& stiffness) const override {
    return model_of(draw).curvature(stiffness);
  }
  Eigen::VectorXd pull_back(std::size_t draw, const Eigen::VectorXd& weights) const override {
    return model_of(draw).pull_back(weights);
  }
  Eigen::VectorXd push_forward(std::size_t draw, const Eigen::VectorXd& step) const override {
    return model_of(draw).push_forward(step);
  }

 private:
  struct Draw {
    int periods;
    std::vector<int> variables;  // in the order in which they first act
    std::vector<int> columns;    // the place among those of each [control][period], or -1
  };

  void number_variables(const PlannerBatches& draws);
  PathModel model_of(std::size_t draw) const;

  TrialQueue& queue_;
  const TrialLayout& layout_ = queue_.layout();
  const kernels::planner::Fields& fields_ = queue_.search().planning.fields;
  std::vector<Draw> draws_;
  bool has_one_point_ = true;  // whether every draw has the same controls
  Trial trial_;
};

}  // namespace episweep
