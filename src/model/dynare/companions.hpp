// The files beside a model's own: what it includes, its MATLAB, and its data.
#pragma once

#include <map>
#include <optional>

#include "csv/input_files.hpp"

namespace episweep::dynare {

struct NamedText {
  std::string name;  // for messages, and for finding what it includes
  std::string text;
};

// A file or folder, relative to `base`. Many models were written on Windows, where a path has backslashes and
// letter case does not count. Throws InputError if a name that is not there as written matches two.
std::optional<Path> find_as_on_windows(const Path& base, const Path& path);

class Companions {
 public:
  // With no files, for a model that has no folder.
  Companions() = default;
  // The model's name and the further `folders` are as a sweep gives them.
  Companions(InputFiles& files, const Path& model, const std::vector<Path>& folders);

  NamedText read_model(const std::string& where);
  // The file that `includer` names. Throws InputError, prefixed with `where`.
  NamedText read_included(const std::string& name, const std::string& includer, const std::string& where);
  // Relative to the model's folder. It is searched before the others.
  void add_folder(const std::string& name);

  // In the model's folder, or else in one of the others. The first also tries another letter case.
  std::optional<Path> find(const std::string& name) const;
  std::optional<Path> find_exactly(const std::string& name) const;
  bool has_folder(const std::string& name) const;
  // One that was found, as bytes. This makes it an input of the sweep, unless it is only `looked_at`.
  std::string read(const Path& found, const std::string& where, bool looked_at = false);
  // Of those inputs; empty if there are none.
  const std::string& digest() const { return digest_; }
  Path full_path(const Path& found) const { return files_->folder() / found; }

 private:
  NamedText read_text(const Path& own, const std::string& where);

  InputFiles* files_ = nullptr;
  Path model_;
  std::vector<Path> folders_;
  std::map<std::string, Path> given_;  // each file's name as the sweep would give it, by its name in messages
  std::vector<Path> inputs_;
  std::string digest_;
};

}  // namespace episweep::dynare
