#include "csv/input_files.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/digest.hpp"

namespace episweep {

Path InputFiles::locate(std::string_view name) {
  std::string written(name);
  std::error_code ignored;
  if (!std::filesystem::exists(folder_ / written, ignored))
    std::replace(written.begin(), written.end(), '\\', '/');
  return paths_.emplace_back(folder_ / written);
}

CsvFile InputFiles::read_csv(std::string_view name, const Names& expected, std::string_view where) {
  const Path path = locate(name);
  std::string bytes = CsvFile::read_bytes(File::open_input(path, where), path.string(), expected);
  add_to_hash(bytes);
  return {std::move(bytes), path.string(), expected, csv_options};
}

InputFiles InputFiles::holding(std::string text) {
  InputFiles files;
  files.held_ = std::move(text);
  return files;
}

CsvFile InputFiles::read_and_keep(std::string_view name, const Names& expected, std::string_view where) {
  if (held_) return {*held_, std::string(name), expected, csv_options};
  CsvFile file = read_csv(name, expected, where);
  copies_[std::string(name)] = file.text();
  return file;
}

const std::string* InputFiles::copy_of(const std::string& name) const {
  const auto found = copies_.find(name);
  return found == copies_.end() ? nullptr : &found->second;
}

void InputFiles::add_to_hash(std::string_view bytes) { hash_ = digest_of(hash_ + digest_of(bytes)); }

}  // namespace episweep
