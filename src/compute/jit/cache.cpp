#include "jit/cache.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdlib>
#include <memory>

#include "support/digest.hpp"
#include "support/embedded.hpp"
#include "support/environment.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace episweep::jit {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t digest_bytes = 32;

// What is in it gets run, so nobody else may be able to put anything there.
bool is_own_folder(const Path& folder) {
  std::error_code ignored;
  fs::create_directories(folder.parent_path(), ignored);
  mkdir(folder.c_str(), S_IRWXU);
  struct stat state {};
  return stat(folder.c_str(), &state) == 0 && S_ISDIR(state.st_mode) && state.st_uid == geteuid() &&
         (state.st_mode & (S_IWGRP | S_IWOTH)) == 0 && access(folder.c_str(), W_OK) == 0;
}

Path cache_folder() {
  const auto setting = [](const char* name) { return Path(environment_variable(name).value_or("")); };
  if (const Path chosen = setting("EPISWEEP_CACHE"); !chosen.empty()) {
    if (!is_own_folder(fs::absolute(chosen)))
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
    if (base.is_absolute() && is_own_folder(base / rest)) return base / rest;
  }
  if (!fs::is_symlink(temporary, ignored) && is_own_folder(temporary)) return temporary;
  fail("there is no folder to keep a compiled model in. Set EPISWEEP_CACHE to one that you can write to");
}

// A file ends with the digest of all before it, since loading a damaged library would crash the program.
bool is_sound(const Path& path) {
  std::error_code missing;
  if (fs::file_size(path, missing) < digest_bytes || missing) return false;
  const std::string bytes = read_whole_file(path);
  return bytes.ends_with(digest_of(std::string_view(bytes).substr(0, bytes.size() - digest_bytes)));
}

void make_file(const Path& path, const Make& make) {
  // Each try has a folder of its own, since the compiler of a run that was killed may still be writing to
  // its.
  std::string name = path.string() + ".draft-XXXXXX";
  if (mkdtemp(name.data()) == nullptr)
    fail("cannot write to {}: {}", path.parent_path().string(), describe_errno(errno));
  const Path folder = name;
  const std::unique_ptr<const Path, void (*)(const Path*)> remover(&folder, [](const Path* own) {
    std::error_code ignored;
    fs::remove_all(*own, ignored);
  });
  std::string bytes = make(folder);
  bytes += digest_of(bytes);
  const File file(folder / "whole", O_WRONLY | O_CREAT | O_EXCL, path.string());
  file.write_at(0, bytes.data(), bytes.size());
  file.sync();
  fs::rename(folder / "whole", path);
}

Path path_for(std::string recipe) {
  for (const EmbeddedFile& header : solver_headers()) recipe += header.text;
  return cache_folder() / digest_of(recipe);
}

}  // namespace

bool is_cached(const std::string& recipe) { return is_sound(path_for(recipe)); }

Path cached(const std::string& recipe, const Make& make) {
  Path path = path_for(recipe);
  if (is_sound(path)) return path;

  // The lock only saves work. Where a file system has none, each process compiles, and the last rename
  // stands.
  const File lock(path.string() + ".lock", O_RDWR | O_CREAT, path.string() + ".lock");
  const bool is_alone = flock(lock.descriptor(), LOCK_EX) == 0;
  if (is_sound(path)) return path;
  std::error_code ignored;
  for (const fs::directory_entry& entry : fs::directory_iterator(path.parent_path(), ignored)) {
    const bool is_stale =
        fs::file_time_type::clock::now() - entry.last_write_time(ignored) > std::chrono::minutes(60);
    if (is_alone && is_stale && entry.path().filename().string().find(".draft-") == digest_bytes)
      fs::remove_all(entry.path(), ignored);
  }
  make_file(path, make);
  return path;
}

}  // namespace episweep::jit
