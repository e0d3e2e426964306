// The right to write one path. While it lives no other episweep writes there, and what was there stays whole
// until its replacement is complete.
#pragma once

#include <optional>
#include <vector>

#include "support/file.hpp"

namespace episweep {

class OutputFile {
 public:
  // Refuses a path that is one of `inputs`, or that another process holds.
  OutputFile(const Path& path, const std::vector<Path>& inputs);
  ~OutputFile();
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  const Path& path() const { return path_; }
  std::string name() const { return name_.string(); }
  bool exists() const;
  // Throws unless the path is free or `force` is set. `advice` ends the message.
  void require_free(bool force,
                    std::string_view advice = "Use --force to replace it, or -o for another name") const;
  void require_space(double bytes) const;

  // The caller writes to the draft and then publishes it. A draft that is not published is removed.
  const Path& draft() const { return draft_; }
  // Call once the draft exists: nobody may read it who may not read the file that it will replace.
  void protect_draft() const;
  // Renames the draft to the path. A replaced file's mode is kept.
  void publish() const;

 private:
  void pass_on_mode(unsigned extra) const;

  Path name_;  // as the user gave it
  Path path_;  // with links followed, so that two names for a file share a lock
  Path draft_;
  Path lock_path_;
  std::optional<File> lock_;
};

}  // namespace episweep
