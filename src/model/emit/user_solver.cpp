#include "emit/user_solver.hpp"

#include "backend/card.hpp"
#include "backend/flush_subnormals.hpp"
#include "backend/processor.hpp"
#include "host_solver/fallback_solver.hpp"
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
  return kernels::planner::scratch_size_for<Number, HostEquations>(shape, periods);
}

}  // namespace

std::shared_ptr<const UserSolver> UserSolver::for_system(const std::string& packed) {
  static std::mutex mutex;
  static std::array<std::shared_ptr<const UserSolver>, 2> recent;
  const auto is_at = [&](int place) { return recent.at(place) && recent.at(place)->packed() == packed; };
  const std::scoped_lock lock(mutex);
  if (!is_at(0) && !is_at(1)) recent[1] = std::make_shared<const UserSolver>(packed);
  if (!is_at(0)) std::swap(recent[0], recent[1]);
  return recent[0];
}

UserSolver::UserSolver(std::string packed, bool always_interprets)
    : always_interprets_(always_interprets), work_(std::move(packed)) {}

Effort UserSolver::effort(int periods) const {
  constexpr double microseconds_an_operation = 4e-4;  // over all of Newton's steps, in SIMD
  constexpr double solves_for_a_search = 100;
  constexpr double solves_for_a_trial = 4;
  const Outline& outline = work_.outline();
  const bool optimises = outline.sizes.plans() && outline.sizes.are_given == 0;
  const double solves = optimises ? solves_for_a_search : (outline.sizes.plans() ? solves_for_a_trial : 1);
  if (!has_stages()) return {0, 1 + solves * periods * std::pow(outline.sizes.variables, 2), 0, 0};
  const double slowdown = outline.is_worth_compiling ? 1 : 4;
  const unsigned stages = (1U << foresight::count_stages(outline.sizes)) - 1;
  // A GPU's round does at least one period of one block.
  return {stages, 1 + periods * outline.operations * microseconds_an_operation * solves * slowdown,
          outline.largest_block * slowdown, stages & ~1U, optimises};
}

bool UserSolver::is_worth_compiling() const {
  return work_.outline().is_worth_compiling && !always_interprets_ &&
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
  return std::make_shared<const UserSolver>(packed(), true);
}

const InterpretedModel& UserSolver::interpreted() const {
  if (!interpreted_) interpreted_ = work_.tables();
  return *interpreted_;
}

const HostModel& UserSolver::host_model() const {
  const std::scoped_lock lock(mutex_);
  return work_.host_model();
}

GeneratedCode UserSolver::source_for(bool single_precision, int register_bytes) const {
  GeneratedCode code = work_.code(single_precision);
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
  const int count = foresight::count_stages(work_.outline().sizes);
  if (is_compiled(false)) {
    const jit::Processor processor = jit::describe_processor(target);
    const GeneratedCode code = source_for(single_precision, processor.register_bytes);
    void* entry = jit::load_function(code.text, code.parts, processor, "episweep_stages", [&] {
      announce(fmt::format("compiling {} ({}); later runs start at once", work_.name(), describe(target)));
    });
    return solver = {prepare, reinterpret_cast<const kernels::CpuStage* (*)()>(entry)(), count};
  }
  if (is_worth_compiling())
    announce(fmt::format(
        "this machine has no C++ compiler, so {} is interpreted. With one, as from `sudo apt install "
        "g++`, it is solved about seven times as fast",
        work_.name()));
  const kernels::CpuStage* stages = kernels::interpreted::solvers().on(target, false).stages;
  return solver = {prepare,
                   stages,
                   count,
                   {interpreted().tables.data(), interpreted().instructions.data()},
                   [](kernels::Program program, int periods) {
                     return count_cells(kernels::interpreted::Equations(program).shape(), periods);
                   },
                   work_.outline().is_unrolled ? &stages[1] : nullptr};
}

CardProgram UserSolver::on_card(int capability, bool single_precision, const Announce& announce) const {
  if (!has_stages())
    fail("a period of {} does not determine its own variables, so only a CPU can solve it", work_.name());
  const std::scoped_lock lock(mutex_);
  CardProgram& program = card_programs_[{capability, single_precision}];
  if (program.prepare != nullptr) return program;
  const int count = foresight::count_stages(work_.outline().sizes);
  const auto scratch_bytes = [](const Shape& shape, std::size_t cell_bytes) {
    return [=](int periods) { return cell_bytes * static_cast<std::size_t>(count_cells(shape, periods)); };
  };
  if (is_compiled(true)) {
    const GeneratedCode code = source_for(single_precision, 0);
    program.module = std::make_shared<const std::string>(compile_for_card(code.text, capability, [&] {
      announce(fmt::format("compiling {} (CUDA); later runs start at once", work_.name()));
    }));
    const std::size_t cell_bytes = (single_precision ? sizeof(float) : sizeof(double)) +
                                   (code.sizes.rough_blocks > 0 ? sizeof(float) : 0);
    for (int stage = 0; stage < count; ++stage)
      program.stages.push_back({nullptr, scratch_bytes(Shape(code.sizes), cell_bytes), !single_precision,
                                fmt::format("episweep_stage_{}", stage)});
  } else {
    if (is_worth_compiling())
      announce(fmt::format("{} is interpreted on the GPU, which is many times slower, since {}", work_.name(),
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
  std::optional<HostSolver> solver;
  for (int scenario = 0; scenario < batch.count && !stop; ++scenario) {
    if (batch.flags(kernels::common_column::status)[scenario] != static_cast<int>(Status::pending)) continue;
    const kernels::Lanes<Number> lanes(batch, scenario, 1);
    if (!solver || solver->path().periods() != lanes.periods()) {
      HostEquations equations = host_model().equations;
      equations.set_marching(work_.tuning().choices.marches);
      equations.set_anchored(work_.tuning().choices.is_anchored);
      solver.emplace(std::move(equations), lanes.periods(), foresight::Anchor{anchor().data()});
    }
    [[maybe_unused]] const FlushSubnormals flush;
    solve_in_fallback(*solver, host_model().system, lanes, stop);
  }
}

}  // namespace episweep::codegen

episweep::Solvers episweep::unpack_solvers(const std::string& packed) {
  return {.generated = codegen::UserSolver::for_system(packed)};
}
