#include "codegen/user_solver.hpp"

#include "backend/card.hpp"
#include "backend/flush_subnormals.hpp"
#include "backend/processor.hpp"
#include "catalogue/registry.hpp"
#include "codegen/fallback_solver.hpp"
#include "codegen/tuning.hpp"
#include "jit/cpu_compiler.hpp"
#include "perfect_foresight/stages.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"

namespace episweep::codegen {

std::shared_ptr<const UserSolver> UserSolver::for_system(const std::string& packed) {
  static std::mutex mutex;
  static std::shared_ptr<const UserSolver> last;
  const std::scoped_lock lock(mutex);
  if (!last || last->packed() != packed) last = std::make_shared<const UserSolver>(packed);
  return last;
}

UserSolver::UserSolver(std::string packed)
    : packed_(std::move(packed)),
      system_(System::unpack(packed_)),
      formulas_(write_formulas(system_, false)),
      equations_(formulas_) {
  Tuning tuning = tune(system_, formulas_, equations_, packed_);
  formulas_.sizes.marches = tuning.marches ? 1 : 0;
  formulas_.sizes.rough_steps = tuning.rough_steps;
  formulas_.sizes.anchored = tuning.anchor.empty() ? 0 : 1;
  equations_.set_marching(tuning.marches);
  equations_.set_anchored(!tuning.anchor.empty());
  pivots_ = std::move(tuning.pivots);
  anchor_ = std::move(tuning.anchor);
  double_code_ = write_code(formulas_, pivots_);
}

Effort UserSolver::effort(int periods) const {
  constexpr double microseconds_an_operation = 4e-4;  // over all of Newton's steps, in SIMD
  constexpr double optimisers_solves = 400;
  const bool optimises = formulas_.sizes.controls > 0;
  const double pass =
      periods * (has_code() ? double_code_->sizes.operations : static_cast<double>(limits::model_operations));
  const unsigned stages =
      has_code() ? (1U << kernels::perfect_foresight::count_stages(formulas_.sizes)) - 1 : 0;
  return {stages,
          1 + pass * microseconds_an_operation * (optimises ? optimisers_solves : 1) * (has_code() ? 1 : 50),
          pass * (optimises ? 40 : 5), stages & ~1U};
}

GeneratedCode UserSolver::source_for(bool single_precision, int register_bytes) const {
  GeneratedCode code = double_code_.value();
  if (single_precision) {
    // From the graph as it first was, so that the text does not depend on what was generated before.
    const System fresh = System::unpack(packed_);
    ModelFormulas formulas = write_formulas(fresh, true);
    formulas.sizes.marches = formulas_.sizes.marches;
    formulas.sizes.anchored = formulas_.sizes.anchored;
    code = write_code(formulas, pivots_).value();
  }
  code.text.insert(0, fmt::format("#define EPISWEEP_REAL {}\n#define EPISWEEP_REGISTER_BYTES {}\n",
                                  single_precision ? "float" : "double", register_bytes));
  return code;
}

kernels::CpuSolver UserSolver::on(CpuTarget target, bool single_precision, const Announce& announce) const {
  const auto prepare = common_solvers().on(target, false).prepare;
  if (!has_code()) return {prepare, nullptr, 0};
  const std::scoped_lock lock(mutex_);
  const kernels::CpuStage*& stages = cpu_stages_[{target, single_precision}];
  if (stages == nullptr) {
    const jit::Processor processor = jit::describe_processor(target);
    void* entry = jit::load_function(
        source_for(single_precision, processor.register_bytes).text, processor, "episweep_stages", [&] {
          announce(
              fmt::format("compiling {} ({}); later runs start at once", system_.name, describe(target)));
        });
    stages = reinterpret_cast<const kernels::CpuStage* (*)()>(entry)();
  }
  return {prepare, stages, kernels::perfect_foresight::count_stages(formulas_.sizes)};
}

CardProgram UserSolver::on_card(int capability, bool single_precision, const Announce& announce) const {
  if (!has_code()) fail("{} is too large to compile for a card", system_.name);
  const std::scoped_lock lock(mutex_);
  CardProgram& program = card_programs_[{capability, single_precision}];
  if (program.prepare != nullptr) return program;
  const GeneratedCode code = source_for(single_precision, 0);
  program.module = std::make_shared<const std::string>(compile_for_card(code.text, capability, [&] {
    announce(fmt::format("compiling {} (CUDA); later runs start at once", system_.name));
  }));
  const kernels::perfect_foresight::Sizes sizes = code.sizes;
  const std::size_t cell_bytes =
      (single_precision ? sizeof(float) : sizeof(double)) + (sizes.rough_steps > 0 ? sizeof(float) : 0);
  const auto scratch_bytes = [sizes, cell_bytes](int periods) -> std::size_t {
    return cell_bytes *
           static_cast<std::size_t>(kernels::perfect_foresight::scratch_size_for<Number, HostEquations>(
               kernels::perfect_foresight::Shape(sizes), periods));
  };
  for (int stage = 0; stage < kernels::perfect_foresight::count_stages(sizes); ++stage)
    program.stages.push_back(
        {nullptr, scratch_bytes, !single_precision, fmt::format("episweep_stage_{}", stage)});
  program.prepare = common_solvers().device(false).prepare;
  return program;
}

void UserSolver::solve_pending(const kernels::BatchView& batch, const std::atomic<bool>& stop) const {
  [[maybe_unused]] const FlushSubnormals flush;

  std::optional<HostSolver> solver;
  for (int scenario = 0; scenario < batch.count && !stop; ++scenario) {
    if (batch.flags(kernels::common_column::status)[scenario] != static_cast<int>(Status::pending)) continue;
    const kernels::Lanes<Number> lanes(batch, scenario, 1);
    if (!solver || solver->path().periods() != lanes.periods())
      solver.emplace(equations_, lanes.periods(), kernels::perfect_foresight::Anchor{anchor_.data()});
    solve_in_fallback(*solver, system_, lanes, stop);
  }
}

}  // namespace episweep::codegen

episweep::Solvers episweep::unpack_solvers(const std::string& packed) {
  return {.generated = codegen::UserSolver::for_system(packed)};
}
