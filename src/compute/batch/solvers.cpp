#include "batch/solvers.hpp"

#include <boost/core/demangle.hpp>

EPISWEEP_LINK_SOLVERS(common)

namespace episweep {
namespace {

Announce or_silence(const Announce& announce) {
  return announce ? announce : [](const std::string& /*text*/) {};
}

// Returns a name such as "sir_macro::NoPolicy".
std::string name_of(const kernels::NamedKernel& stage) {
  return boost::core::demangle(stage.name).substr(std::string_view("episweep::kernels::").size());
}

}  // namespace

const Solvers& common_solvers() {
  static const Solvers solvers = kernels::common::solvers();
  return solvers;
}

kernels::CpuSolver Solvers::preparer() const {
  return (generated ? common_solvers() : *this).on(CpuTarget::scalar, false);
}

kernels::CpuSolver Solvers::on(CpuTarget target, bool single_precision, const Announce& announce) const {
  return generated ? generated->on(target, single_precision, or_silence(announce))
                   : cpu.at(static_cast<std::size_t>(target))(single_precision);
}

CardProgram Solvers::on_card(int capability, bool single_precision, const Announce& announce) const {
  if (generated) return generated->on_card(capability, single_precision, or_silence(announce));
  const kernels::DeviceSolver solver = device(single_precision);
  CardProgram program{solver.prepare};
  for (int index = 0; index < solver.stage_count; ++index) {
    const kernels::DeviceStage& stage = solver.stages[index];
    program.stages.push_back(
        {stage.kernel.address, stage.scratch_bytes, stage.in_float64, name_of(stage.kernel)});
  }
  return program;
}

}  // namespace episweep
