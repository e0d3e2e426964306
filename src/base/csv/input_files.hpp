// The files that a sweep or fit reads, and one hash of them all, which --resume and merge compare.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "csv/csv_file.hpp"

namespace episweep {

class InputFiles {
 public:
  InputFiles() = default;
  // Relative names start from `folder`.
  explicit InputFiles(Path folder) : folder_(std::move(folder)) {}
  // Returns a set of files in which every name stands for this text.
  static InputFiles holding(std::string text);

  // Notes the file as an input, and returns where it is.
  Path locate(std::string_view name);
  CsvFile read_csv(std::string_view name, const Names& expected, std::string_view where);
  // Reads a table that is part of the model, and keeps its text.
  CsvFile read_and_keep(std::string_view name, const Names& expected, std::string_view where);
  void keep(const std::string& name, std::string text) { copies_[name] = std::move(text); }
  const std::string* copy_of(const std::string& name) const;
  void add_to_hash(std::string_view bytes);

  const Path& folder() const { return folder_; }
  const std::string& hash() const { return hash_; }
  const std::vector<Path>& paths() const { return paths_; }

  CsvOptions csv_options;

 private:
  Path folder_;
  std::vector<Path> paths_;
  std::string hash_;
  std::optional<std::string> held_;
  std::map<std::string, std::string> copies_;
};

}  // namespace episweep
