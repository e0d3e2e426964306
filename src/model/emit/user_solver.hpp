// The solver for one user's model: compiled or interpreted for nearly all scenarios, and the host's for the
// rest.
#pragma once

#include <map>
#include <mutex>

#include "batch/problem.hpp"
#include "emit/symbolic_work.hpp"

namespace episweep::codegen {

class UserSolver final : public GeneratedSolver {
 public:
  // Takes the result of System::pack, and compiles nothing yet. The last two solvers are kept, since a fit
  // or a notebook asks for the same ones again and again.
  static std::shared_ptr<const UserSolver> for_system(const std::string& packed);
  explicit UserSolver(std::string packed, bool always_interprets = false);

  bool has_stages() const { return work_.outline().has_stages; }
  const Sizes& sizes() const { return work_.outline().sizes; }
  Effort effort(int periods) const;
  // Returns the numbers of an Anchor, or none if the model needs none.
  const std::vector<double>& anchor() const { return work_.tuning().anchor; }

  const std::string& packed() const override { return work_.packed(); }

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
  const HostModel& host_model() const;

  bool always_interprets_;
  mutable std::mutex mutex_;  // guards all that is made on demand
  mutable SymbolicWork work_;
  mutable std::optional<InterpretedModel> interpreted_;
  mutable std::map<std::pair<CpuTarget, bool>, kernels::CpuSolver> cpu_solvers_;
  mutable std::map<std::pair<int, bool>, CardProgram> card_programs_;
};

}  // namespace episweep::codegen
