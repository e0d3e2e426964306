#include "support/cache_folder.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include "support/environment.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

// Returns whether the folder is now there and private. Code from the cache gets run, so nobody else may be
// able to put anything there.
bool make_private_folder(const Path& folder) {
  std::error_code ignored;
  std::filesystem::create_directories(folder.parent_path(), ignored);
  mkdir(folder.c_str(), S_IRWXU);
  struct stat state {};
  return stat(folder.c_str(), &state) == 0 && S_ISDIR(state.st_mode) && state.st_uid == geteuid() &&
         (state.st_mode & (S_IWGRP | S_IWOTH)) == 0 && access(folder.c_str(), W_OK) == 0;
}

}  // namespace

Path cache_folder() {
  namespace fs = std::filesystem;
  const auto setting = [](const char* name) { return Path(environment_variable(name).value_or("")); };
  if (const Path chosen = setting("EPISWEEP_CACHE"); !chosen.empty()) {
    if (!make_private_folder(fs::absolute(chosen)))
      fail(
          "EPISWEEP_CACHE is {}, which must be a folder of yours that you can write to and others cannot, "
          "not even your group. `chmod go-w` makes it so",
          chosen.string());
    return fs::absolute(chosen);
  }
  std::error_code ignored;
  // A cluster's home folders may be read-only on its nodes.
  Path temporary = fs::temp_directory_path(ignored) / fmt::format("episweep-cache-{}", geteuid());
  for (const auto& [base, rest] :
       {std::pair(setting("XDG_CACHE_HOME"), "episweep"), std::pair(setting("HOME"), ".cache/episweep")}) {
    if (base.is_absolute() && make_private_folder(base / rest)) return base / rest;
  }
  if (!fs::is_symlink(temporary, ignored) && make_private_folder(temporary)) return temporary;
  fail("there is no folder to keep a compiled model in. Set EPISWEEP_CACHE to one that you can write to");
}

}  // namespace episweep
