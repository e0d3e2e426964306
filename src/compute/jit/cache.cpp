#include "jit/cache.hpp"

#include <fcntl.h>
#include <link.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <cstdlib>
#include <memory>
#include <optional>
#include <span>

#include "support/digest.hpp"
#include "support/embedded.hpp"
#include "support/environment.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace episweep::jit {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t digest_bytes = 32;

// The folder's libraries get run, so nobody else may be able to put anything there.
bool is_private_folder(const Path& folder) {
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
    if (!is_private_folder(fs::absolute(chosen)))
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
    if (base.is_absolute() && is_private_folder(base / rest)) return base / rest;
  }
  if (!fs::is_symlink(temporary, ignored) && is_private_folder(temporary)) return temporary;
  fail("there is no folder to keep a compiled model in. Set EPISWEEP_CACHE to one that you can write to");
}

// An entry ends with the digest of all before it, since loading a damaged library would crash the program.
// That also finds one that a power cut left incomplete. Returns nothing if it is missing or damaged.
std::optional<std::string> read_entry(const Path& path) {
  std::error_code missing;
  if (fs::file_size(path, missing) < digest_bytes || missing) return std::nullopt;
  std::string bytes = read_whole_file(path);
  const std::size_t size = bytes.size() - std::min(bytes.size(), digest_bytes);
  if (!bytes.ends_with(digest_of(std::string_view(bytes).substr(0, size)))) return std::nullopt;
  bytes.resize(size);
  return bytes;
}

std::string write_entry(const Path& path, const Make& make) {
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
  write_new_file(folder / "whole", bytes + digest_of(bytes), path.string());
  fs::rename(folder / "whole", path);
  return bytes;
}

// Removes the drafts that killed runs left, and old results of symbolic work, which each new build orphans.
void remove_stale_entries(const Path& folder) {
  constexpr std::chrono::hours life_of_draft(1);
  constexpr std::chrono::days life_of_data(30);
  std::error_code ignored;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder, ignored)) {
    const std::string name = entry.path().filename().string();
    const bool is_draft = name.find(".draft-", digest_bytes) != std::string::npos;
    if (name.find('.') != digest_bytes || !(is_draft || name.ends_with(".data"))) continue;
    const fs::file_time_type written = entry.last_write_time(ignored);
    if (written < fs::file_time_type::clock::now() - (is_draft ? life_of_draft : life_of_data))
      fs::remove_all(entry.path(), ignored);
  }
}

std::string read_or_make(const Path& path, const Make& make) {
  if (auto bytes = read_entry(path)) return std::move(*bytes);
  // The lock only saves work. Where a file system has none, each process works, and the last rename stands.
  const std::string lock_name = path.string() + ".lock";
  const File lock(lock_name, O_RDWR | O_CREAT, lock_name);
  const bool is_alone = flock(lock.descriptor(), LOCK_EX) == 0;
  if (auto bytes = read_entry(path)) return std::move(*bytes);
  if (is_alone) remove_stale_entries(path.parent_path());
  std::string bytes = write_entry(path, make);
  unlink(lock_name.c_str());
  return bytes;
}

Path path_for(std::string recipe) {
  for (const EmbeddedFile& header : solver_headers()) recipe += header.text;
  return cache_folder() / digest_of(recipe);
}

// Returns the ELF notes of the program or library that this code is in, if they hold the linker's build id.
// That is a hash of all of the code, so it tells apart even two builds of one commit.
std::string identify_build() {
  std::string notes;
  const auto visit = [](dl_phdr_info* module, std::size_t /*size*/, void* found) {
    const auto address = reinterpret_cast<std::uintptr_t>(&identify_build);
    std::string& text = *static_cast<std::string*>(found) = {};
    bool has_this_code = false;
    for (const auto& segment : std::span(module->dlpi_phdr, module->dlpi_phnum)) {
      const std::uintptr_t start = module->dlpi_addr + segment.p_vaddr;
      has_this_code = has_this_code || (segment.p_type == PT_LOAD && address - start < segment.p_memsz);
      // NOLINTNEXTLINE(performance-no-int-to-ptr)
      if (segment.p_type == PT_NOTE) text.append(reinterpret_cast<const char*>(start), segment.p_filesz);
    }
    return has_this_code ? 1 : 0;
  };
  // A note's type, here NT_GNU_BUILD_ID as a little-endian word, is followed by the name of its vendor.
  constexpr std::string_view build_id_mark("\3\0\0\0GNU", 7);
  return dl_iterate_phdr(visit, &notes) == 1 && notes.find(build_id_mark) != std::string::npos ? notes : "";
}

}  // namespace

bool is_cached(const std::string& recipe) { return read_entry(path_for(recipe)).has_value(); }

Path cached(const std::string& recipe, const Make& make) {
  Path path = path_for(recipe);
  read_or_make(path, make);
  return path;
}

std::string remembered(const std::string& recipe, const std::function<std::string()>& make) {
  static const std::string build = identify_build();
  if (build.empty()) return make();
  bool has_begun = false;
  std::optional<std::string> made;
  try {
    const Path path = cache_folder() / (digest_of(build + describe_machine() + recipe) + ".data");
    return read_or_make(path, [&](const Path& /*folder*/) {
      has_begun = true;
      return made.emplace(make());
    });
  } catch (const std::exception&) {
    if (has_begun && !made) throw;  // the failure is not the cache's
  }
  return made ? std::move(*made) : make();
}

std::string describe_machine() {
  utsname system{};
  uname(&system);
  std::string library(64, '\0');
#if defined(_CS_GNU_LIBC_VERSION)
  confstr(_CS_GNU_LIBC_VERSION, library.data(), library.size());
#endif
  return system.machine + library;
}

}  // namespace episweep::jit
