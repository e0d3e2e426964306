#include "cluster/launcher.hpp"

#include <fmt/format.h>

#include <cstdlib>

#include "support/environment.hpp"

namespace episweep {
namespace {

std::optional<int> launcher_variable(const char* name) {
  const std::optional<std::string> text = environment_variable(name);
  return text ? std::optional(static_cast<int>(std::strtol(text->c_str(), nullptr, 10))) : std::nullopt;
}

}  // namespace

std::string Launcher::command() const {
  return fmt::format("{} -n {}", kind == Kind::slurm ? "srun" : "mpirun", ranks);
}

// mpirun inside a Slurm job starts its helpers with srun, so its own variables come first. SLURM_NTASKS will
// not do: a batch script has it too, and is one process.
std::optional<Launcher> find_launcher() {
  const std::optional<int> tasks = launcher_variable("SLURM_STEP_NUM_TASKS");
  std::optional<Launcher> launcher;
  if (tasks) launcher = {Launcher::Kind::slurm, *tasks};
  for (const char* name : {"PMI_SIZE", "MV2_COMM_WORLD_SIZE"}) {
    const std::optional<int> ranks = launcher_variable(name);
    if (ranks && ranks != tasks) launcher = {Launcher::Kind::pmi, *ranks};
  }
  if (const auto ranks = launcher_variable("OMPI_COMM_WORLD_SIZE"))
    launcher = {Launcher::Kind::open_mpi, *ranks};
  return launcher && launcher->ranks > 1 ? launcher : std::nullopt;
}

}  // namespace episweep
