// Finding a model by its name: built in, shipped as a .mod file, or the user's own.
#include "codegen/user_model.hpp"
#include "dynare/written_doubts.hpp"
#include "support/embedded.hpp"
#include "support/encoding.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"

namespace episweep::codegen {
namespace {

const EmbeddedFile* find_shipped(std::string_view name) {
  return find_embedded(fmt::format("sweeps/models/{}.mod", name));
}

bool is_mod_file(std::string_view name) { return fold(Path(name).extension().string()) == "mod"; }

dynare::NamedText read_file(InputFiles& files, const std::string& name, const std::string& where) {
  const Path path = files.locate(name);
  std::error_code ignored;
  if (find_shipped(path.stem().string()) != nullptr && !std::filesystem::exists(path, ignored))
    refuse(where, "there is no file {}. `episweep examples FOLDER` copies out the shipped models",
           quote(path.string()));
  const File file = File::open_input(path, where);
  if (file.size() > limits::sweep_file_bytes)
    refuse(path.string(), "it is larger than 1 MB, which is the limit");
  dynare::NamedText read{path.string(),
                         decode_text(file.read_start(limits::sweep_file_bytes), path.string())};
  files.add_to_hash(dynare::without_written_doubts(read.text));
  return read;
}

}  // namespace

bool names_user_model(std::string_view name) {
  return is_mod_file(name) || (find_model(name) == nullptr && find_shipped(name) != nullptr);
}

ModelEntry open_model(const std::string& name, InputFiles& files, const std::string& where,
                      const ModelOptions& options) {
  if (!names_user_model(name)) {
    if (find_model(name) != nullptr) return require_entry(name, where);
    Names known;
    for (const Declaration* model : all_models()) known.push_back(model->name);
    for (const auto& [shipped, title] : shipped_models()) known.push_back(shipped);
    refuse(where, "unknown model {}. {}. Your own is a file whose name ends in .mod", quote(name),
           suggest(name, known));
  }
  // Each file's name as the sweep would give it, by its name in messages.
  std::map<std::string, Path> given;
  const auto read = [&](const Path& own, const std::string& place) {
    dynare::NamedText file = read_file(files, own.string(), place);
    given[file.name] = own;
    return file;
  };
  const dynare::NamedText file =
      is_mod_file(name) ? read(name, where) : dynare::NamedText{name, std::string(find_shipped(name)->text)};
  if (!is_mod_file(name)) files.add_to_hash(dynare::without_written_doubts(file.text));
  return read_user_model(
      file, options, [&](const std::string& included, const std::string& includer, const std::string& place) {
        return read(given[includer].parent_path() / included, place);
      });
}

}  // namespace episweep::codegen

namespace episweep {

std::vector<std::pair<std::string, std::string>> shipped_models() {
  std::vector<std::pair<std::string, std::string>> models;
  for (const EmbeddedFile& file : embedded_files()) {
    const std::string name = Path(file.path).stem().string();
    if (codegen::is_mod_file(file.path) && find_model(name) == nullptr)
      models.emplace_back(name, file.summary());
  }
  return models;
}

}  // namespace episweep
