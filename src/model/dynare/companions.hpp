// A model's companions are the files beside it: those that it includes, its MATLAB, and its data. The reader
// sees the file system only through this class, so the lookups recorded here are all that a reading rests on.
#pragma once

#include <map>
#include <optional>
#include <set>

#include "csv/input_files.hpp"

namespace episweep::dynare {

struct NamedText {
  std::string name;  // for messages, and for finding what it includes
  std::string text;
};

// Finds a file or folder, relative to `base`. Many models were written on Windows, where a path has
// backslashes and letter case does not count. Throws InputError if a name that is not there as written
// matches two.
std::optional<Path> find_as_on_windows(const Path& base, const Path& path);

class Companions {
 public:
  // One question to the file system, with the path or the digest that answered it.
  struct Lookup {
    enum class Kind { add_first, add_last, list_folders, find, find_exactly, has_folder, look_at, read };

    Kind kind;
    std::string name;
    std::string answer;

    auto operator<=>(const Lookup&) const = default;  // NOLINT(modernize-use-nullptr): a false alarm
  };

  // A shipped model has no folder, and so no companions.
  Companions() = default;
  // The model's name and the further `folders` are as a sweep gives them.
  Companions(InputFiles& files, const Path& model, const std::vector<Path>& folders);

  NamedText read_model(const std::string& where);
  // Reads the file that `includer` names. Throws InputError, prefixed with `where`.
  NamedText read_included(const std::string& name, const std::string& includer, const std::string& where);
  // Adds a folder, relative to the model's, which is then searched before or after the other further ones.
  void add_folder(const std::string& name, bool is_last);
  // Returns a folder and those below it as MATLAB's genpath does, with a colon after each.
  std::string list_folders(const std::string& name);

  // These search the model's folder and then the others. The first also tries another letter case.
  std::optional<Path> find(const std::string& name);
  std::optional<Path> find_exactly(const std::string& name);
  bool has_folder(const std::string& name);
  // These return the bytes of a file that was found. Only `read` makes it an input of the sweep.
  std::string look_at(const Path& found, const std::string& where);
  std::string read(const Path& found, const std::string& where);
  // Returns the digest of the inputs, which is empty if there are none.
  const std::string& digest() const { return digest_; }
  Path full_path(const Path& found) const { return files_->folder() / found; }
  const CsvOptions& csv_options() const { return files_->csv_options; }
  bool has_files() const { return files_ != nullptr; }

  // Forgets the lookups so far, and returns all of the state on which later ones and their use depend.
  std::vector<std::string> start_recording();
  const std::vector<Lookup>& lookups() const { return lookups_; }
  // Makes the lookups again. If any answer differs, it returns false and changes nothing.
  bool replay(const std::vector<Lookup>& recorded);

 private:
  template <class Action>
  auto record(Lookup::Kind kind, const std::string& name, Action action);
  void repeat(const Lookup& lookup);
  std::optional<Path> find_folder(const std::string& name) const;
  std::optional<Path> search_exactly(const std::string& name) const;
  std::string read_bytes(const Path& found, const std::string& where) const;
  NamedText read_text(const Path& relative, const std::string& where);

  InputFiles* files_ = nullptr;
  Path model_;
  std::vector<Path> folders_;
  std::map<std::string, Path> given_;  // each file's name as the sweep would give it, by its name in messages
  std::vector<Path> inputs_;
  std::string digest_;
  std::vector<Lookup> lookups_;
  std::set<Lookup> recent_lookups_;  // those since the last add_folder, which need not be recorded twice
};

}  // namespace episweep::dynare
