// A model's solver, compiled for each target: with the program, or for a user's model on first use.
#pragma once

#include <array>
#include <atomic>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "cpu/cpu_solver.hpp"
#include "cuda/device_solver.hpp"
#include "numbers/tape.hpp"

namespace episweep {

enum class CpuTarget { scalar, baseline, avx2, avx512 };

// Tells the user of a wait that is about to begin, such as for a compiler.
using Announce = std::function<void(const std::string&)>;

// A model's kernels, as kernels::DeviceSolver describes them.
struct CardProgram {
  struct Stage {
    const void* kernel;  // null if it is in the module
    std::function<std::size_t(int longest_periods)> scratch_bytes;
    bool in_float64;
    std::string name;
  };
  const void* prepare = nullptr;
  std::vector<Stage> stages;
  std::shared_ptr<const std::string> module = {};  // machine code or PTX that was compiled as the program ran
  // An interpreted model has these parts of a kernels::Program in place of a module.
  std::span<const int> tables = {};
  std::span<const kernels::Instruction> instructions = {};
};

// The solver of a .mod file. Any thread may use it.
class GeneratedSolver {
 public:
  virtual ~GeneratedSolver() = default;
  // Returns all that another rank needs to make the same solver.
  virtual const std::string& packed() const = 0;
  virtual kernels::CpuSolver on(CpuTarget target, bool single_precision, const Announce& announce) const = 0;
  virtual CardProgram on_card(int capability, bool single_precision, const Announce& announce) const = 0;
  // Whether it would be compiled, given a compiler.
  virtual bool is_worth_compiling() const = 0;
  // Whether it is compiled for a GPU or for the CPU, and not interpreted there.
  virtual bool is_compiled(bool for_card) const = 0;
  // About how long `on_card` will take.
  virtual double seconds_to_compile_for_card(int capability, bool single_precision) const = 0;
  // Returns a solver of the same model that is never compiled.
  virtual std::shared_ptr<const GeneratedSolver> interpreted_twin() const = 0;
  // Its stages may leave scenarios pending. This solves them on the host, unless it is stopped.
  virtual void solve_pending(const kernels::BatchView& batch, const std::atomic<bool>& stop) const = 0;
};

struct Solvers {
  std::array<kernels::CpuSolverSource*, 4> cpu{};  // by target; null if this build lacks it
  kernels::DeviceSolverSource* device = nullptr;
  std::shared_ptr<const GeneratedSolver> generated = {};  // a .mod file has this in place of those two

  kernels::CpuSolver on(CpuTarget target, bool single_precision, const Announce& announce = {}) const;
  CardProgram on_card(int capability, bool single_precision, const Announce& announce) const;
  // Returns a solver that only prepares scenarios, and so needs no compiler.
  kernels::CpuSolver preparer() const;
};

// Returns the stages that belong to no model. They also prepare scenarios for a generated solver.
const Solvers& common_solvers();

}  // namespace episweep

// Defines `kernels::model::solvers()` for the folder kernels/model. Some are weak, since a build may have
// only this machine's kind of SIMD, and has no CUDA without the toolkit. The others are then never chosen.
#define EPISWEEP_LINK_SOLVERS(model)                                                    \
  namespace episweep::kernels::model {                                                  \
  CpuSolverSource solver_scalar;                                                        \
  __attribute__((weak)) CpuSolverSource solver_baseline;                                \
  __attribute__((weak)) CpuSolverSource solver_avx2;                                    \
  __attribute__((weak)) CpuSolverSource solver_avx512;                                  \
  __attribute__((weak)) DeviceSolverSource solver_cuda;                                 \
  inline Solvers solvers() {                                                            \
    return {{solver_scalar, solver_baseline, solver_avx2, solver_avx512}, solver_cuda}; \
  }                                                                                     \
  }
