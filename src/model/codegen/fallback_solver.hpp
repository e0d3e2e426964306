// The host's solver, for the few scenarios that the generated one misses. It makes the same attempts with its
// pivots chosen afresh in each period. Then it tries Newton's method with a line search, and last it works
// its way to the scenario from an easier one.
#pragma once

#include <atomic>

#include "codegen/host_equations.hpp"
#include "perfect_foresight/trajectory.hpp"

namespace episweep::codegen {

class FallbackSolver {
 public:
  using Path = kernels::perfect_foresight::Trajectory<Number, HostEquations>;

  FallbackSolver(HostEquations equations, const System& system, int periods);
  FallbackSolver(const FallbackSolver&) = delete;
  FallbackSolver& operator=(const FallbackSolver&) = delete;

  // Gives the scenario a status, unless it is stopped first.
  void solve(const kernels::Lanes<Number>& lanes, const std::atomic<bool>& stop);

  // For the usual inputs. The first returns Newton's steps, or infinity if the quick attempt needs more.
  double try_usual_quickly(bool marches, double most_steps);
  bool solve_usual();
  const Path& path() const { return path_; }
  std::vector<double> values(int part = cell::value) const;
  void set_values(const std::vector<double>& values, const std::vector<double>& step = {}, double length = 0);

 private:
  // All that a scenario is given.
  struct Conditions {
    std::vector<double> inputs;
    std::vector<double> exogenous;  // [period][variable]
  };
  struct Fault {
    double error = kernels::not_a_number;
    int equation = 0;  // these count from 1
    int period = 0;
    int operation = 0;  // if that left its domain
  };

  Conditions conditions() const;
  void impose(const Conditions& from, const Conditions& to, double share);
  void load_usual();

  bool find_solution(const std::atomic<bool>& stop);
  bool solve_from_guesses();
  bool search_along_lines(int most_steps);
  bool work_towards(const Conditions& start, const Conditions& goal, const std::atomic<bool>& stop);
  std::vector<double> weigh_equations();
  double sum_of_squares(const std::vector<double>& weights);
  Fault find_fault();
  std::optional<Fault> find_domain_exit();

  HostEquations equations_;
  const System& system_;
  std::vector<Number> scratch_;
  Path path_;
  int line_steps_ = 0;
  Fault fault_;
  std::optional<Fault> blocked_by_;  // where the last whole step of a line search led
};

}  // namespace episweep::codegen
