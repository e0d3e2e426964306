#include "support/file.hpp"

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <utility>

#include "support/error.hpp"
#include "support/text.hpp"
#include "support/windows_paths.hpp"

namespace episweep {

File::File(const Path& path, int flags, std::string name)
    : descriptor_(::open(path.c_str(), flags | O_CLOEXEC, 0666)), name_(std::move(name)) {
  check(descriptor_ >= 0, (flags & O_CREAT) != 0 ? "create" : "open");
}

File File::open_input(const Path& path, std::string_view where) {
  struct stat status {};
  if (::stat(path.c_str(), &status) != 0 || ::access(path.c_str(), R_OK) != 0) {
    const int error = errno;
    std::string advice = explain_windows_path(path.string());
    if (advice.empty())
      advice = where.empty() ? ". Check the path"
                             : ". Check the path, which is relative to the file that names it";
    refuse(where, "cannot read {}: {}{}", quote(path.string()), describe_errno(error), advice);
  }
  if (!S_ISREG(status.st_mode))
    refuse(where, "{} is {}. Name a file", quote(path.string()),
           S_ISDIR(status.st_mode) ? "a folder" : "a pipe or device");
  return {path, O_RDONLY, path.string()};
}

File::~File() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

File::File(File&& other) noexcept
    : descriptor_(std::exchange(other.descriptor_, -1)), name_(std::move(other.name_)) {}

void File::check(bool succeeded, const char* action) const {
  const int error = errno;
  if (!succeeded) fail("cannot {} {}: {}", action, name_, describe_errno(error));
}

std::uint64_t File::size() const {
  struct stat status {};
  check(::fstat(descriptor_, &status) == 0, "read");
  return status.st_size;
}

std::size_t File::read_at(std::uint64_t offset, void* data, std::size_t bytes) const {
  std::size_t done = 0;
  while (done < bytes) {
    const ssize_t count = ::pread(descriptor_, static_cast<char*>(data) + done, bytes - done,
                                  static_cast<off_t>(offset + done));
    if (count == 0) break;
    check(count > 0 || errno == EINTR, "read");
    if (count > 0) done += count;
  }
  return done;
}

std::string File::read_start(std::size_t most_bytes) const {
  std::string bytes(std::min<std::uint64_t>(most_bytes, size()), '\0');
  bytes.resize(read_at(0, bytes.data(), bytes.size()));
  return bytes;
}

void File::write_at(std::uint64_t offset, const void* data, std::size_t bytes) const {
  for (std::size_t done = 0; done < bytes;) {
    const ssize_t count = ::pwrite(descriptor_, static_cast<const char*>(data) + done, bytes - done,
                                   static_cast<off_t>(offset + done));
    check(count > 0 || errno == EINTR, "write");
    if (count > 0) done += count;
  }
}

void File::reserve(std::uint64_t bytes) const {
  // Where the file system cannot reserve space, writing the fill values does so. That is also best on tmpfs,
  // where reserving takes as long as writing, and blocks other threads' writes meanwhile.
  struct statfs system {};
  if (::fstatfs(descriptor_, &system) == 0 && system.f_type == TMPFS_MAGIC) return;
  check(
      ::fallocate(descriptor_, 0, 0, static_cast<off_t>(bytes)) == 0 || errno == EOPNOTSUPP || errno == EINTR,
      "reserve space for");
}

// Some file systems cannot sync, a folder least of all, and say EINVAL.
void File::sync() const { check(::fdatasync(descriptor_) == 0 || errno == EINVAL, "write"); }
void File::sync_with_metadata() const { check(::fsync(descriptor_) == 0 || errno == EINVAL, "write"); }

std::string read_whole_file(const Path& path) {
  const File file(path, O_RDONLY, path.string());
  return file.read_start(file.size());
}

void write_new_file(const Path& path, std::string_view bytes, std::string name) {
  File(path, O_WRONLY | O_CREAT | O_EXCL, std::move(name)).write_at(0, bytes.data(), bytes.size());
}

}  // namespace episweep
