// The solver for one user's model: compiled or interpreted for nearly all scenarios, and the host's for the
// rest.
#pragma once

#include <map>
#include <mutex>

#include "batch/problem.hpp"
#include "emit/code_writer.hpp"
#include "emit/table_writer.hpp"

namespace episweep::codegen {

class UserSolver final : public GeneratedSolver {
 public:
  // From System::pack. It solves the usual scenario, to tune the code on, and compiles nothing yet. The last
  // one is kept, since a fit or a notebook asks for the same again and again.
  static std::shared_ptr<const UserSolver> for_system(const std::string& packed);
  explicit UserSolver(std::string packed, bool always_interprets = false);

  // False if a period alone does not determine its variables, and all is left to the host.
  bool has_stages() const { return lowered_.has_value(); }
  Effort effort(int periods) const;
  // See Anchor; empty if the model needs none.
  const std::vector<double>& anchor() const { return tuning_.anchor; }

  const std::string& packed() const override { return packed_; }

  kernels::CpuSolver on(CpuTarget target, bool single_precision, const Announce& announce) const override;
  CardProgram on_card(int capability, bool single_precision, const Announce& announce) const override;
  bool is_worth_compiling() const override;
  bool is_compiled(bool for_card) const override;
  double seconds_to_compile_for_card(int capability, bool single_precision) const override;
  std::shared_ptr<const GeneratedSolver> interpreted_twin() const override;
  void solve_pending(const kernels::BatchView& batch, const std::atomic<bool>& stop) const override;

 private:
  GeneratedCode source_for(bool single_precision, int register_bytes) const;
  const InterpretedModel& interpreted() const;

  std::string packed_;
  bool always_interprets_;
  System system_;
  ModelFormulas formulas_;
  HostEquations equations_;
  Tuning tuning_;
  std::optional<LoweredModel> lowered_;

  mutable std::mutex mutex_;  // for what has been loaded
  mutable std::optional<InterpretedModel> interpreted_;
  mutable std::map<std::pair<CpuTarget, bool>, kernels::CpuSolver> cpu_solvers_;
  mutable std::map<std::pair<int, bool>, CardProgram> card_programs_;
};

}  // namespace episweep::codegen
