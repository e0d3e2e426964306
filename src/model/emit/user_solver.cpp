#include "emit/user_solver.hpp"

#include "backend/card.hpp"
#include "backend/flush_subnormals.hpp"
#include "backend/processor.hpp"
#include "host_solver/fallback_solver.hpp"
#include "host_solver/tuning.hpp"
#include "interpreted/stages.hpp"
#include "jit/cpu_compiler.hpp"
#include "spec/registry.hpp"
#include "support/environment.hpp"
#include "support/error.hpp"

EPISWEEP_LINK_SOLVERS(interpreted)

namespace episweep::codegen {
namespace {

namespace foresight = kernels::perfect_foresight;

int count_cells(const Shape& shape, int periods) {
  return foresight::scratch_size_for<Number, HostEquations>(shape, periods);
}

}  // namespace

std::shared_ptr<const UserSolver> UserSolver::for_system(const std::string& packed) {
  static std::mutex mutex;
  static std::shared_ptr<const UserSolver> last;
  const std::scoped_lock lock(mutex);
  if (!last || last->packed() != packed) last = std::make_shared<const UserSolver>(packed);
  return last;
}

UserSolver::UserSolver(std::string packed, bool always_interprets)
    : packed_(std::move(packed)),
      always_interprets_(always_interprets),
      system_(System::unpack(packed_)),
      formulas_(write_formulas(system_, false)),
      equations_(formulas_),
      tuning_(tune(system_, formulas_, equations_, packed_)) {
  equations_.set_marching(tuning_.marches);
  equations_.set_anchored(tuning_.is_anchored);
  if (!tuning_.pivots.empty()) lowered_ = lower(formulas_, tuning_);
}

Effort UserSolver::effort(int periods) const {
  constexpr double microseconds_an_operation = 4e-4;  // over all of Newton's steps, in SIMD
  constexpr double optimisers_solves = 400;
  const bool optimises = formulas_.sizes.optimises();
  const double solves = optimises ? optimisers_solves : 1;
  if (!has_stages()) return {0, 1 + solves * periods * std::pow(formulas_.sizes.variables, 2), 0, 0};
  double pass = 0;
  double longest = 0;  // of one period's share of a step, which is the least that a GPU's round can do
  for (const Block& block : lowered_->blocks) {
    pass += 1.0 * periods * block.operations;
    longest = std::max<double>(longest, block.operations);
  }
  const double slowdown = codegen::is_worth_compiling(*lowered_) ? 1 : 4;
  const unsigned stages = (1U << foresight::count_stages(formulas_.sizes)) - 1;
  return {stages, 1 + pass * microseconds_an_operation * solves * slowdown, longest * slowdown, stages & ~1U,
          optimises};
}

bool UserSolver::is_worth_compiling() const {
  return has_stages() && codegen::is_worth_compiling(*lowered_) && !always_interprets_ &&
         environment_variable("EPISWEEP_INTERPRET").value_or("").empty();
}

bool UserSolver::is_compiled(bool for_card) const {
  return is_worth_compiling() && (for_card ? why_no_card_compiler().empty() : jit::has_compiler());
}

double UserSolver::seconds_to_compile_for_card(int capability, bool single_precision) const {
  if (!is_compiled(true)) return 0;
  const std::scoped_lock lock(mutex_);
  return estimate_compiling_for_card(source_for(single_precision, 0).text, capability);
}

std::shared_ptr<const GeneratedSolver> UserSolver::interpreted_twin() const {
  return std::make_shared<const UserSolver>(packed_, true);
}

const InterpretedModel& UserSolver::interpreted() const {
  if (!interpreted_) interpreted_ = write_tables(*lowered_);
  return *interpreted_;
}

GeneratedCode UserSolver::source_for(bool single_precision, int register_bytes) const {
  GeneratedCode code;
  if (single_precision) {
    // From the graph as it first was, so that the text does not depend on what was generated before.
    const System fresh = System::unpack(packed_);
    Tuning tuning = tuning_;
    tuning.rough_steps.clear();
    code = write_code(lower(write_formulas(fresh, true), tuning));
  } else {
    code = write_code(*lowered_);
  }
  code.text.insert(0, fmt::format("#define EPISWEEP_REAL {}\n#define EPISWEEP_REGISTER_BYTES {}\n",
                                  single_precision ? "float" : "double", register_bytes));
  return code;
}

kernels::CpuSolver UserSolver::on(CpuTarget target, bool single_precision, const Announce& announce) const {
  const auto prepare = common_solvers().on(target, false).prepare;
  if (!has_stages()) return {prepare, nullptr, 0};
  const std::scoped_lock lock(mutex_);
  kernels::CpuSolver& solver = cpu_solvers_[{target, single_precision}];
  if (solver.prepare != nullptr) return solver;
  const int count = foresight::count_stages(formulas_.sizes);
  if (is_compiled(false)) {
    const jit::Processor processor = jit::describe_processor(target);
    const GeneratedCode code = source_for(single_precision, processor.register_bytes);
    void* entry = jit::load_function(code.text, code.parts, processor, "episweep_stages", [&] {
      announce(fmt::format("compiling {} ({}); later runs start at once", system_.name, describe(target)));
    });
    return solver = {prepare, reinterpret_cast<const kernels::CpuStage* (*)()>(entry)(), count};
  }
  if (is_worth_compiling())
    announce(fmt::format(
        "this machine has no C++ compiler, so {} is interpreted. With one, as from `sudo apt install "
        "g++`, it is solved about seven times as fast",
        system_.name));
  const kernels::CpuStage* stages = kernels::interpreted::solvers().on(target, false).stages;
  return solver = {prepare,
                   stages,
                   count,
                   {interpreted().tables.data(), interpreted().instructions.data()},
                   [](kernels::Program program, int periods) {
                     return count_cells(kernels::interpreted::Equations(program).shape(), periods);
                   },
                   lowered_->is_unrolled() ? &stages[1] : nullptr};
}

CardProgram UserSolver::on_card(int capability, bool single_precision, const Announce& announce) const {
  if (!has_stages())
    fail("a period of {} does not determine its own variables, so only a CPU can solve it", system_.name);
  const std::scoped_lock lock(mutex_);
  CardProgram& program = card_programs_[{capability, single_precision}];
  if (program.prepare != nullptr) return program;
  const int count = foresight::count_stages(formulas_.sizes);
  const auto scratch_bytes = [](const Shape& shape, std::size_t cell_bytes) {
    return [=](int periods) { return cell_bytes * static_cast<std::size_t>(count_cells(shape, periods)); };
  };
  if (is_compiled(true)) {
    const GeneratedCode code = source_for(single_precision, 0);
    program.module = std::make_shared<const std::string>(compile_for_card(code.text, capability, [&] {
      announce(fmt::format("compiling {} (CUDA); later runs start at once", system_.name));
    }));
    const std::size_t cell_bytes = (single_precision ? sizeof(float) : sizeof(double)) +
                                   (code.sizes.rough_blocks > 0 ? sizeof(float) : 0);
    for (int stage = 0; stage < count; ++stage)
      program.stages.push_back({nullptr, scratch_bytes(Shape(code.sizes), cell_bytes), !single_precision,
                                fmt::format("episweep_stage_{}", stage)});
  } else {
    if (is_worth_compiling())
      announce(fmt::format("{} is interpreted on the GPU, which is many times slower, since {}", system_.name,
                           why_no_card_compiler()));
    program.stages.assign(count, kernels::interpreted::solvers().on_card(capability, false, {}).stages[0]);
    for (CardProgram::Stage& stage : program.stages)
      stage.scratch_bytes = scratch_bytes(interpreted().shape(), sizeof(double));
    program.tables = interpreted().tables;
    program.instructions = interpreted().instructions;
  }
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
      solver.emplace(equations_, lanes.periods(), foresight::Anchor{anchor().data()});
    solve_in_fallback(*solver, system_, lanes, stop);
  }
}

}  // namespace episweep::codegen

episweep::Solvers episweep::unpack_solvers(const std::string& packed) {
  return {.generated = codegen::UserSolver::for_system(packed)};
}
