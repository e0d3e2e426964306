#include "codegen/user_solver.hpp"

#include "backend/card.hpp"
#include "backend/flush_subnormals.hpp"
#include "backend/processor.hpp"
#include "catalogue/registry.hpp"
#include "codegen/fallback_solver.hpp"
#include "jit/cpu_compiler.hpp"
#include "perfect_foresight/stages.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"

namespace episweep::codegen {
namespace {

// The matrix with every kink on its other side, which another scenario may reach.
Exprs on_other_sides(const Exprs& entries) {
  Graph& graph = *entries.at(0).graph;
  return rewrite(entries, graph, [&](Expr part, const std::array<Expr, 3>& operands) -> Expr {
    const Node node = part.node();
    if (node.timed != 0 && node.op == Op::sign) return -graph.make(node.op, operands[0]);
    if (node.timed == 0 || (node.op != Op::less && node.op != Op::less_equal)) return {};
    return graph.constant(1) - graph.make(node.op, operands[0], operands[1]);
  });
}

// Each entry's values along the path, times its variable's size, so that a row's entries have the same units.
std::vector<std::vector<double>> sample_matrix(const std::vector<PeriodFormulas::Entry>& matrix,
                                               const FallbackSolver::Path& path) {
  constexpr int most_periods = 40;
  Exprs entries;
  for (const PeriodFormulas::Entry& entry : matrix) entries.push_back(entry.value);
  std::vector<double> sizes;
  for (int variable = 0; variable < path.shape().variables; ++variable) {
    const double size = path.largest(variable, 0).parts[0];
    sizes.push_back(std::isnormal(size) ? size : 1);
  }
  std::vector<std::vector<double>> samples(entries.size());
  for (const Exprs& formulas : {entries, on_other_sides(entries)}) {
    if (!samples[0].empty() && formulas == entries) break;
    CellProgram program(formulas, path.shape());
    for (int sample = 0; sample < most_periods; ++sample) {
      program.run(path.row(1 + sample * (path.periods() - 1) / (most_periods - 1)), path.header(cell::input));
      for (std::size_t i = 0; i < entries.size(); ++i)
        samples[i].push_back(program.result(i) * sizes[matrix[i].column]);
    }
  }
  return samples;
}

}  // namespace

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
  tune();
  double_code_ = write_code(formulas_, pivots_);
}

// Marching costs half a step, and copes with harder scenarios than the file's own. So the flat guess must be
// quicker, unless the model is all but linear.
void UserSolver::tune() {
  [[maybe_unused]] const FlushSubnormals flush;
  FallbackSolver solver(equations_, system_, system_.usual_periods);
  const double marching_steps = solver.try_usual_quickly(true, kernels::infinity);
  const std::vector<double> marched = solver.values();
  const double flat_steps = solver.try_usual_quickly(false, marching_steps);
  formulas_.sizes.marches = flat_steps < marching_steps || flat_steps <= 2 ? 0 : 1;
  equations_.set_marching(formulas_.sizes.marches != 0);
  const double steps = std::min(marching_steps, flat_steps);
  // One step from float32's seven digits reaches the tolerance. An optimiser's solves start warm instead, and
  // a kink is left to all the digits.
  if (std::isfinite(steps) && formulas_.sizes.controls == 0 && formulas_.sizes.has_kinks == 0)
    formulas_.sizes.rough_steps = static_cast<int>(steps) - 1;
  if (std::isfinite(marching_steps)) solver.set_values(marched);
  if (std::isinf(steps) && !solver.solve_usual()) solver.path().guess(Number::Mask::all(true), 0);
  solver.path().backwards(Routine::eliminate);
  const std::vector<PeriodFormulas::Entry>& matrix = formulas_.linear_step.matrix;
  if (!matrix.empty())
    pivots_ = choose_pivots(formulas_.sizes.variables, matrix, sample_matrix(matrix, solver.path()));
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

  std::optional<FallbackSolver> solver;
  for (int scenario = 0; scenario < batch.count && !stop; ++scenario) {
    if (batch.flags(kernels::common_column::status)[scenario] != static_cast<int>(Status::pending)) continue;
    const kernels::Lanes<Number> lanes(batch, scenario, 1);
    if (!solver || solver->path().periods() != lanes.periods())
      solver.emplace(equations_, system_, lanes.periods());
    solver->solve(lanes, stop);
  }
}

}  // namespace episweep::codegen

episweep::Solvers episweep::unpack_solvers(const std::string& packed) {
  return {.generated = codegen::UserSolver::for_system(packed)};
}
