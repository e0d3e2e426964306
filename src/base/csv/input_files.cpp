#include "csv/input_files.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "csv/table_formats.hpp"
#include "support/digest.hpp"

namespace episweep {
namespace {

struct NamedFile {
  Path path;
  std::string sheet;
};

// A name that no file has may be written as on Windows, or may end in a sheet, as "book.xlsx#Deaths" does.
NamedFile find_named_file(const Path& folder, std::string name) {
  std::error_code ignored;
  if (!std::filesystem::exists(folder / name, ignored)) std::replace(name.begin(), name.end(), '\\', '/');
  if (std::filesystem::exists(folder / name, ignored)) return {folder / name, ""};
  for (std::size_t mark = name.find('#'); mark != std::string::npos; mark = name.find('#', mark + 1)) {
    if (std::filesystem::is_regular_file(folder / name.substr(0, mark), ignored))
      return {folder / name.substr(0, mark), name.substr(mark + 1)};
  }
  return {folder / name, ""};
}

}  // namespace

Path InputFiles::locate(std::string_view name) {
  return paths_.emplace_back(find_named_file(folder_, std::string(name)).path);
}

CsvFile InputFiles::read_csv(std::string_view name, const Names& expected, std::string_view where) {
  const auto [path, sheet] = find_named_file(folder_, std::string(name));
  paths_.push_back(path);
  std::string bytes =
      convert_to_csv(CsvFile::read_bytes(File::open_input(path, where), path.string(), expected),
                     path.string(), expected, sheet);
  // The table is hashed and not the file, which also holds the time at which it was saved.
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
