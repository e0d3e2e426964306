// The files that a sweep or fit reads, and one hash of them all, by which --resume and merge know their own.
#pragma once

#include <string>
#include <vector>

#include "csv/csv_file.hpp"

namespace episweep {

class InputFiles {
 public:
  // Relative names start from `folder`.
  InputFiles() = default;
  explicit InputFiles(Path folder) : folder_(std::move(folder)) {}

  // Notes the file as an input, and returns where it is.
  Path locate(std::string_view name);
  CsvFile read_csv(std::string_view name, const Names& expected, std::string_view where);
  void add_to_hash(std::string_view bytes);

  const std::string& hash() const { return hash_; }
  const std::vector<Path>& paths() const { return paths_; }

  CsvOptions csv_options;

 private:
  Path folder_;
  std::vector<Path> paths_;
  std::string hash_;
};

}  // namespace episweep
