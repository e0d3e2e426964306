// What a climb on the host needs of its draws: their values at a point, and a second-order model of each.
#pragma once

#include <Eigen/Core>

#include "search/trials.hpp"

namespace episweep {

// A draw's cost is the negative of its objective, without the peaks. Its rows are those of TrialLayout.
class Landscape {
 public:
  struct Variable {
    double low;
    double high;
    double start;
    std::size_t unknown;  // the search's, whose units it has
    bool is_common;       // to all draws. Those come first
  };

  virtual ~Landscape() = default;

  const std::vector<Variable>& variables() const { return variables_; }
  // Returns the variables that move this draw. Its model is in those, in that order.
  virtual const std::vector<int>& variables_of(std::size_t draw) const = 0;
  virtual bool has_kinks() const { return false; }
  // Rounds each kink off by this share of its size at the last point. It keeps at least the other share of
  // its rounding.
  virtual void round_kinks(double /*softness*/, double /*least_kept*/) {}

  // Returns the trial at these values of the variables.
  virtual Coroutine<const Trial*> evaluate(const Numbers& values) = 0;
  // Makes the models at the last point, with [draw] the weights of its cost and of each of its rows. Returns
  // false if there are none.
  virtual Coroutine<bool> differentiate(const Numbers& weights) = 0;

  // Any thread may call the rest. This returns the weighted Hessian, plus each row's stiffness times the
  // outer product of its gradient.
  virtual Eigen::MatrixXd curvature(std::size_t draw, const Eigen::VectorXd& stiffness) const = 0;
  // Returns the gradient of the cost and the rows, in that order, with these weights.
  virtual Eigen::VectorXd pull_back(std::size_t draw, const Eigen::VectorXd& weights) const = 0;
  // Returns how the cost and the rows change with this step.
  virtual Eigen::VectorXd push_forward(std::size_t draw, const Eigen::VectorXd& step) const = 0;

 protected:
  std::vector<Variable> variables_;
};

}  // namespace episweep
