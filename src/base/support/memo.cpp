#include "support/memo.hpp"

#include <link.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cstring>
#include <span>
#include <vector>

#include "support/cache_folder.hpp"
#include "support/digest.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

// A segment of ELF notes is a series of headers, each followed by a name and a value padded to `alignment`.
std::string find_build_id_in(std::string_view notes, std::size_t alignment) {
  const auto padded = [&](std::size_t size) { return (size + alignment - 1) / alignment * alignment; };
  for (ElfW(Nhdr) header{}; notes.size() >= sizeof(header);) {
    std::memcpy(&header, notes.data(), sizeof(header));
    notes.remove_prefix(std::min(notes.size(), padded(sizeof(header) + header.n_namesz)));
    if (header.n_type == NT_GNU_BUILD_ID) return std::string(notes.substr(0, header.n_descsz));
    notes.remove_prefix(std::min(notes.size(), padded(header.n_descsz)));
  }
  return {};
}

// Returns the linker's hash of the program or library that holds this code, or nothing if it has none. Unlike
// the version and the commit, that hash changes with every edit of the source.
std::string find_build_id() {
  std::string id;
  const auto visit = [](dl_phdr_info* object, std::size_t /*size*/, void* found) {
    const std::span segments(object->dlpi_phdr, object->dlpi_phnum);
    const auto offset = reinterpret_cast<ElfW(Addr)>(&find_build_id_in) - object->dlpi_addr;
    if (std::ranges::none_of(segments, [&](const auto& segment) {
          return segment.p_type == PT_LOAD && offset - segment.p_vaddr < segment.p_memsz;
        }))
      return 0;
    for (const auto& segment : segments) {
      if (segment.p_type != PT_NOTE) continue;
      // NOLINTNEXTLINE(performance-no-int-to-ptr): the loader gives addresses as numbers
      const auto* notes = reinterpret_cast<const char*>(object->dlpi_addr + segment.p_vaddr);
      *static_cast<std::string*>(found) +=
          find_build_id_in({notes, segment.p_memsz}, std::max<std::size_t>(segment.p_align, 4));
    }
    return 1;
  };
  dl_iterate_phdr(visit, &id);
  return id;
}

Path path_of_memo(std::string_view key) {
  static const std::string build_id = find_build_id();
  if (build_id.empty())
    fail("this program has no build id, so it cannot tell its memos from another build's");
  // Machines that share a home folder may have other C libraries, whose last digits differ.
  std::string c_library(64, '\0');
#if defined(_CS_GNU_LIBC_VERSION)
  confstr(_CS_GNU_LIBC_VERSION, c_library.data(), c_library.size());
#endif
  return cache_folder() / "memos" / digest_of(build_id + c_library + digest_of(key));
}

void remove_oldest_memos(const Path& folder) {
  constexpr std::uintmax_t most_bytes = 256U << 20U;
  constexpr std::uintmax_t most_files = 1024;
  std::error_code ignored;
  std::vector<std::pair<std::filesystem::file_time_type, Path>> files;
  for (const auto& entry : std::filesystem::directory_iterator(folder))
    files.emplace_back(entry.last_write_time(ignored), entry.path());
  std::ranges::sort(files, std::greater());
  std::uintmax_t total = 0;
  for (const auto& [time, path] : files) {
    std::error_code is_gone;
    const std::uintmax_t size = std::filesystem::file_size(path, is_gone);
    if (!is_gone) total += std::max(size, most_bytes / most_files);
    if (total > most_bytes) std::filesystem::remove(path, ignored);
  }
}

}  // namespace

// A memo ends with the digest of all before it. So it needs no sync: one that a crash has damaged is ignored.
std::optional<std::string> recall(std::string_view key) {
  try {
    const Path path = path_of_memo(key);
    if (!std::filesystem::exists(path)) return std::nullopt;
    std::string bytes = read_whole_file(path);
    const std::size_t size = bytes.size() - std::min(bytes.size(), digest_of("").size());
    if (bytes.substr(size) != digest_of(std::string_view(bytes).substr(0, size))) return std::nullopt;
    bytes.resize(size);
    return bytes;
  } catch (const std::runtime_error&) {
    return std::nullopt;
  }
}

void remember(std::string_view key, std::string bytes) {
  static std::atomic<unsigned> drafts = 0;
  try {
    const Path path = path_of_memo(key);
    std::filesystem::create_directory(path.parent_path());
    const std::string draft = fmt::format("{}.{}-{}", path.string(), getpid(), drafts++);
    bytes += digest_of(bytes);
    write_new_file(draft, bytes, draft);
    std::filesystem::rename(draft, path);
    remove_oldest_memos(path.parent_path());
  } catch (const std::runtime_error&) {  // NOLINT(bugprone-empty-catch): the caller still has its result
  }
}

}  // namespace episweep
