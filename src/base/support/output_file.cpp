#include "support/output_file.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "support/error.hpp"
#include "support/text.hpp"

namespace episweep {
namespace {

namespace fs = std::filesystem;

Path sibling(const Path& path, std::string_view ending) {
  return path.parent_path() / fmt::format(".{}.{}", path.filename().string(), ending);
}

// Follows links, even to a file that is not there yet.
Path follow_links(Path path, std::error_code& error) {
  constexpr int most_links = 40;
  for (int links = 0; links < most_links; ++links) {
    path = fs::weakly_canonical(fs::absolute(path), error);
    std::error_code is_no_link;
    const Path target = fs::read_symlink(path, is_no_link);
    if (error || is_no_link) return path;
    path = path.parent_path() / target;
  }
  error = std::make_error_code(std::errc::too_many_symbolic_link_levels);
  return path;
}

bool is_still_at(const File& file, const Path& path) {
  struct stat held {};
  struct stat named {};
  return ::fstat(file.descriptor(), &held) == 0 && ::stat(path.c_str(), &named) == 0 &&
         held.st_ino == named.st_ino;
}

}  // namespace

OutputFile::OutputFile(const Path& path, const std::vector<Path>& inputs) : name_(path) {
  std::error_code error;
  path_ = follow_links(path, error);
  if (error) refuse(name(), "cannot write there: {}", error.message());
  if (!fs::is_directory(path_.parent_path()))
    refuse(name(), "the folder {} does not exist. Create it first", quote(path_.parent_path().string()));
  if (exists() && !fs::is_regular_file(path_))
    refuse(name(), "this is a folder or device. Give -o the name of a file");
  for (const Path& input : inputs) {
    if (fs::equivalent(input, path_, error))
      refuse(name(), "this is one of the inputs. Give -o another name");
  }
  draft_ = sibling(path_, "tmp");

  // The lock is a file of its own because HDF5's readers lock the cube itself, and must never be turned away.
  // A holder removes it on leaving, so the one we locked may no longer be the one at the path.
  lock_path_ = sibling(path_, "lock");
  do {
    lock_.emplace(lock_path_, O_RDWR | O_CREAT, name());
    // On a file system without locks, such as Lustre mounted without them, the run goes on unprotected.
    if (::flock(lock_->descriptor(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
      refuse(
          name(),
          "another episweep is writing this file, and holds its lock. Wait for it, or give -o another name");
    }
  } while (!is_still_at(*lock_, lock_path_));
  fs::remove(draft_, error);  // left by a run that was killed
}

OutputFile::~OutputFile() {
  std::error_code ignored;
  fs::remove(draft_, ignored);
  fs::remove(lock_path_, ignored);
}

bool OutputFile::exists() const { return fs::exists(path_); }

void OutputFile::require_free(bool force, std::string_view advice) const {
  if (exists() && !force) refuse(name(), "this file already exists. {}", advice);
}

void OutputFile::require_space(double bytes) const {
  const auto available = static_cast<double>(fs::space(path_.parent_path()).available);
  if (bytes > available) {
    refuse(name(),
           "it needs {} of disk space and only {} is free. Free some, choose another disk with -o, or store "
           "fewer scenarios or paths",
           format_bytes(bytes), format_bytes(available));
  }
}

// Gives the draft the old file's owner and mode, as far as this user and the file system allow.
void OutputFile::pass_on_mode(unsigned extra) const {
  struct stat old {};
  if (::stat(path_.c_str(), &old) != 0) return;
  const bool same_group =
      ::chown(draft_.c_str(), old.st_uid, old.st_gid) == 0 || ::chown(draft_.c_str(), -1, old.st_gid) == 0;
  ::chmod(draft_.c_str(), (old.st_mode & (same_group ? 0777U : 0707U)) | extra);
}

void OutputFile::protect_draft() const { pass_on_mode(S_IRUSR | S_IWUSR); }

void OutputFile::publish() const {
  // A power cut must not leave a name with nothing behind it.
  const File draft(draft_, O_RDONLY, name());
  pass_on_mode(0);
  draft.sync_with_metadata();
  std::error_code error;
  fs::rename(draft_, path_, error);
  if (error) fail("cannot create {}: {}", name(), error.message());
  File(path_.parent_path(), O_RDONLY | O_DIRECTORY, name()).sync_with_metadata();
}

}  // namespace episweep
