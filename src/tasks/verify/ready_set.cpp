#include "verify/ready_set.hpp"

#include <algorithm>

#include "support/embedded.hpp"
#include "sweep/document.hpp"

namespace episweep {

std::vector<SweepToVerify> write_ready_set(const Path& folder) {
  std::vector<SweepToVerify> sweeps;
  for (const EmbeddedFile& file : embedded_files()) {
    if (!file.path.starts_with("src/tasks/verify/ready/") && file.path != "sweeps/models/sir-macro.mod")
      continue;
    const Path path = folder / Path(file.path).filename();
    write_new_file(path, file.text, path.string());
    if (path.extension() != ".toml") continue;
    sweeps.push_back({path.stem(), path, {}});
    if (parse_document(file.text, path.string()).find("precision") == nullptr)
      sweeps.push_back({path.stem().string() + ", single", path, {"precision=single"}});
  }
  // The .mod files come last, since they must be compiled.
  std::stable_partition(sweeps.begin(), sweeps.end(),
                        [](const SweepToVerify& sweep) { return !sweep.name.starts_with("mod-"); });
  return sweeps;
}

}  // namespace episweep
