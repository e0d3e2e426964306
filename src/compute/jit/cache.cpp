#include "jit/cache.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cstdlib>
#include <memory>

#include "support/cache_folder.hpp"
#include "support/digest.hpp"
#include "support/embedded.hpp"
#include "support/error.hpp"

namespace episweep::jit {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t digest_bytes = 32;

// A file ends with the digest of all before it, since loading a damaged library would crash the program.
bool is_sound(const Path& path) {
  std::error_code missing;
  if (fs::file_size(path, missing) < digest_bytes || missing) return false;
  const std::string bytes = read_whole_file(path);
  return bytes.ends_with(digest_of(std::string_view(bytes).substr(0, bytes.size() - digest_bytes)));
}

void make_file(const Path& path, const Make& make) {
  // Each try has a new folder, since the compiler of a run that was killed may still be writing to the last.
  std::string name = path.string() + ".draft-XXXXXX";
  if (mkdtemp(name.data()) == nullptr)
    fail("cannot write to {}: {}", path.parent_path().string(), describe_errno(errno));
  const Path folder = name;
  const std::unique_ptr<const Path, void (*)(const Path*)> remover(&folder, [](const Path* draft) {
    std::error_code ignored;
    fs::remove_all(*draft, ignored);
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
