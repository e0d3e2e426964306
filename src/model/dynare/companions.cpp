#include "dynare/companions.hpp"

#include "dynare/cursor.hpp"
#include "dynare/refusals.hpp"
#include "dynare/written_doubts.hpp"
#include "support/digest.hpp"
#include "support/encoding.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"

namespace episweep::dynare {
namespace {

// Returns the name in lower case, including the accented letters of Latin-1 in UTF-8.
std::string without_case(std::string name) {
  for (std::size_t i = 1; i < name.size(); ++i) {
    const auto byte = static_cast<unsigned char>(name[i]);
    if (name[i - 1] == '\xC3' && byte >= 0x80 && byte <= 0x9E) name[i] = static_cast<char>(byte + 0x20);
  }
  return lower_case(std::move(name));
}

// Returns the name in the folder that differs from this one at most in the case of its letters.
std::optional<Path> match_case(const Path& folder, const Path& name) {
  std::error_code error;
  if (std::filesystem::exists(folder / name, error)) return name;
  const std::string wanted = without_case(name.string());
  Names matches;
  for (std::filesystem::directory_iterator entry(folder.empty() ? "." : folder, error), end;
       !error && entry != end; entry.increment(error)) {
    std::string other = entry->path().filename().string();
    if (other.size() == name.string().size() && without_case(other) == wanted)
      matches.push_back(std::move(other));
  }
  std::ranges::sort(matches);
  if (matches.size() > 1)
    refuse(
        (folder / name).string(),
        "there is no such name, and it could mean {} or {}. Write it in the same letter case as one of them",
        quote(matches[0]), quote(matches[1]));
  return matches.empty() ? std::nullopt : std::optional<Path>(matches[0]);
}

std::optional<Path> find_in(const Path& base, const Path& folder, const std::string& name) {
  std::error_code ignored;
  std::optional<Path> found = find_as_on_windows(base, folder / name);
  return found && std::filesystem::is_regular_file(base / *found, ignored) ? found : std::nullopt;
}

constexpr std::size_t most_listed_folders = 200;

// Lists a folder as `name`, and then each one within it in turn. MATLAB leaves out those of its classes, its
// packages and its private functions.
void list_tree(const Path& folder, const Path& name, Names& listed) {
  if (listed.size() == most_listed_folders) return;
  listed.push_back(name.string());
  std::set<std::string> parts;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder, error), end; !error && entry != end;
       entry.increment(error)) {
    std::string part = entry->path().filename().string();
    std::error_code ignored;
    if (entry->is_directory(ignored) && part.find_first_of("@+.") != 0 && part != "private")
      parts.insert(std::move(part));
  }
  for (const std::string& part : parts) list_tree(folder / part, name / part, listed);
}

std::string answer_in(const std::optional<Path>& found) {
  return found ? "at " + found->string() : "missing";
}
std::string answer_in(const std::string& bytes) { return digest_of(bytes); }

}  // namespace

std::optional<Path> find_as_on_windows(const Path& base, const Path& path) {
  std::error_code ignored;
  if (std::filesystem::exists(base / path, ignored)) return path;
  std::string written = path.string();
  std::ranges::replace(written, '\\', '/');
  Path resolved;
  for (const Path& part : Path(written)) {
    const std::optional<Path> found = match_case(base / resolved, part);
    if (!found) return std::nullopt;
    resolved /= *found;
  }
  return resolved;
}

Companions::Companions(InputFiles& files, const Path& model, const std::vector<Path>& folders)
    : files_(&files),
      model_(find_in(files.folder(), {}, model.string()).value_or(model)),
      folders_{model_.parent_path()} {
  folders_.insert(folders_.end(), folders.begin(), folders.end());
}

template <class Action>
auto Companions::record(Lookup::Kind kind, const std::string& name, Action action) {
  const auto note = [&](std::string answer) {
    if (kind == Lookup::Kind::add_first || kind == Lookup::Kind::add_last) recent_lookups_.clear();
    Lookup lookup{kind, name, std::move(answer)};
    if (recent_lookups_.insert(lookup).second) lookups_.push_back(std::move(lookup));
  };
  try {
    auto result = action();
    note(answer_in(result));
    return result;
  } catch (const InputError&) {
    note("refused");
    throw;
  }
}

NamedText Companions::read_text(const Path& relative, const std::string& where) {
  const Path path = files_->locate(relative.string());
  const File file = File::open_input(path, where);
  if (file.size() > limits::sweep_file_bytes)
    refuse(path.string(), "it is larger than 1 MB, which is the limit");
  NamedText read{path.string(), decode_text(file.read_start(limits::sweep_file_bytes), path.string())};
  files_->add_to_hash(without_written_doubts(read.text));
  given_[read.name] = relative;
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

std::optional<Path> Companions::find_folder(const std::string& name) const {
  std::error_code ignored;
  std::optional<Path> found = find_as_on_windows(files_->folder(), model_.parent_path() / name);
  return found && std::filesystem::is_directory(full_path(*found), ignored) ? found : std::nullopt;
}

void Companions::add_folder(const std::string& name, bool is_last) {
  if (files_ == nullptr) return;
  const std::optional<Path> folder = record(is_last ? Lookup::Kind::add_last : Lookup::Kind::add_first, name,
                                            [&] { return find_folder(name); });
  if (!folder || *folder == folders_[0]) return;
  std::erase(folders_, *folder);
  folders_.insert(is_last ? folders_.end() : folders_.begin() + 1, *folder);
  if (folders_.size() > 2 * most_listed_folders) folders_.pop_back();
}

std::string Companions::list_folders(const std::string& name) {
  if (files_ == nullptr) return "";
  return record(Lookup::Kind::list_folders, name, [&] {
    Names listed;
    if (const std::optional<Path> found = find_folder(name)) list_tree(full_path(*found), name, listed);
    return listed.empty() ? "" : join(listed, ":") + ":";
  });
}

std::optional<Path> Companions::search_exactly(const std::string& name) const {
  for (const Path& folder : folders_) {
    std::error_code ignored;
    if (std::filesystem::is_regular_file(full_path(folder / name), ignored)) return folder / name;
  }
  return std::nullopt;
}

std::optional<Path> Companions::find_exactly(const std::string& name) {
  return record(Lookup::Kind::find_exactly, name, [&] { return search_exactly(name); });
}

std::optional<Path> Companions::find(const std::string& name) {
  return record(Lookup::Kind::find, name, [&] {
    std::optional<Path> found = search_exactly(name);
    for (const Path& folder : folders_) {
      if (!found) found = find_in(files_->folder(), folder, name);
    }
    return found;
  });
}

bool Companions::has_folder(const std::string& name) {
  return files_ != nullptr &&
         record(Lookup::Kind::has_folder, name, [&] { return find_folder(name); }).has_value();
}

std::string Companions::read_bytes(const Path& found, const std::string& where) const {
  const File file = File::open_input(full_path(found), where);
  if (file.size() > limits::data_file_bytes)
    refuse(where, "{} is larger than {}, which is the limit. Save only the variables that the model needs",
           quote(found.string()), format_bytes(limits::data_file_bytes));
  return file.read_start(file.size());
}

std::string Companions::look_at(const Path& found, const std::string& where) {
  return record(Lookup::Kind::look_at, found.string(), [&] { return read_bytes(found, where); });
}

std::string Companions::read(const Path& found, const std::string& where) {
  std::string bytes = record(Lookup::Kind::read, found.string(), [&] { return read_bytes(found, where); });
  if (std::ranges::count(inputs_, found) == 0) {
    inputs_.push_back(found);
    files_->locate(found.string());
    files_->add_to_hash(bytes);
    digest_ = digest_of(digest_ + digest_of(bytes));
  }
  return bytes;
}

std::vector<std::string> Companions::start_recording() {
  lookups_.clear();
  recent_lookups_.clear();
  std::vector<std::string> state{files_->folder().string(), model_.string(), digest_,
                                 std::string(1, csv_options().decimal_mark.value_or(' '))};
  state.insert(state.end(), folders_.begin(), folders_.end());
  return state;
}

void Companions::repeat(const Lookup& lookup) {
  const auto& [kind, name, answer] = lookup;
  if (kind == Lookup::Kind::add_first) add_folder(name, false);
  if (kind == Lookup::Kind::add_last) add_folder(name, true);
  if (kind == Lookup::Kind::list_folders) list_folders(name);
  if (kind == Lookup::Kind::find) find(name);
  if (kind == Lookup::Kind::find_exactly) find_exactly(name);
  if (kind == Lookup::Kind::has_folder) has_folder(name);
  if (kind == Lookup::Kind::look_at) look_at(name, {});
  if (kind == Lookup::Kind::read) read(name, {});
}

bool Companions::replay(const std::vector<Lookup>& recorded) {
  const Companions before = *this;
  const InputFiles files_before = *files_;
  // A refusal is an answer like any other, and is recorded.
  for (const Lookup& lookup : recorded) refusal_of([&] { repeat(lookup); });
  if (lookups_ == recorded) return true;
  *this = before;
  *files_ = files_before;
  return false;
}

}  // namespace episweep::dynare
