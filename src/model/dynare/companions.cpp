#include "dynare/companions.hpp"

#include "dynare/written_doubts.hpp"
#include "support/digest.hpp"
#include "support/encoding.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"

namespace episweep::dynare {
namespace {

// Many of these files were written on Windows.
std::optional<Path> find_in(const Path& base, const Path& folder, std::string name) {
  std::error_code ignored;
  if (std::filesystem::is_regular_file(base / folder / name, ignored)) return folder / name;
  std::ranges::replace(name, '\\', '/');
  if (std::filesystem::is_regular_file(base / folder / name, ignored)) return folder / name;
  return std::nullopt;
}

}  // namespace

Companions::Companions(InputFiles& files, const Path& model, const std::vector<Path>& folders)
    : files_(&files),
      model_(find_in(files.folder(), {}, model.string()).value_or(model)),
      folders_{model_.parent_path()} {
  folders_.insert(folders_.end(), folders.begin(), folders.end());
}

NamedText Companions::read_text(const Path& own, const std::string& where) {
  const Path path = files_->locate(own.string());
  const File file = File::open_input(path, where);
  if (file.size() > limits::sweep_file_bytes)
    refuse(path.string(), "it is larger than 1 MB, which is the limit");
  NamedText read{path.string(), decode_text(file.read_start(limits::sweep_file_bytes), path.string())};
  files_->add_to_hash(without_written_doubts(read.text));
  given_[read.name] = own;
  return read;
}

NamedText Companions::read_model(const std::string& where) { return read_text(model_, where); }

NamedText Companions::read_included(const std::string& name, const std::string& includer,
                                    const std::string& where) {
  std::optional<Path> found;
  if (files_ != nullptr) found = find_in(files_->folder(), given_[includer].parent_path(), name);
  if (!found) found = find(name);
  if (!found)
    refuse(
        where,
        R"(there is no file {} beside the model. If it is elsewhere, give its folder in the sweep file: include = ["FOLDER"])",
        quote(name));
  return read_text(*found, where);
}

void Companions::add_folder(const std::string& name) {
  constexpr std::size_t most_folders = 100;
  std::string written = name;
  std::ranges::replace(written, '\\', '/');
  const Path folder = model_.parent_path() / written;
  if (files_ != nullptr && folders_.size() < most_folders && std::ranges::count(folders_, folder) == 0)
    folders_.insert(folders_.begin() + 1, folder);
}

std::optional<Path> Companions::find(const std::string& name) const {
  for (const Path& folder : folders_) {
    if (std::optional<Path> found = find_in(files_->folder(), folder, name)) return found;
  }
  return std::nullopt;
}

std::string Companions::read(const Path& found, const std::string& where, bool looked_at) {
  const File file = File::open_input(full_path(found), where);
  if (file.size() > limits::data_file_bytes)
    refuse(where, "{} is larger than {}, which is the limit. Save only the variables that the model needs",
           quote(found.string()), format_bytes(limits::data_file_bytes));
  std::string bytes = file.read_start(file.size());
  if (!looked_at && std::ranges::count(inputs_, found) == 0) {
    inputs_.push_back(found);
    files_->locate(found.string());
    files_->add_to_hash(bytes);
    digest_ = digest_of(digest_ + digest_of(bytes));
  }
  return bytes;
}

}  // namespace episweep::dynare
