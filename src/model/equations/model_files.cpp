// Finding a model by its name: built in, shipped as a .mod file, or the user's own.
#include "dynare/written_doubts.hpp"
#include "equations/user_model.hpp"
#include "support/embedded.hpp"
#include "support/error.hpp"

namespace episweep::codegen {
namespace {

const EmbeddedFile* find_shipped(std::string_view name) {
  return find_embedded(fmt::format("sweeps/models/{}.mod", name));
}

bool is_mod_file(std::string_view name) { return fold(Path(name).extension().string()) == "mod"; }

}  // namespace

bool names_user_model(std::string_view name) {
  return is_mod_file(name) || (find_model(name) == nullptr && find_shipped(name) != nullptr);
}

std::shared_ptr<const ModelSpec> open_model(const std::string& name, InputFiles& files,
                                            const std::string& where, const ModelOptions& options) {
  if (!names_user_model(name)) {
    if (auto built_in = find_built_in(name)) return built_in;
    Names known;
    for (const Declaration* model : all_models()) known.push_back(model->name);
    for (const auto& [shipped, title] : shipped_models()) known.push_back(shipped);
    refuse(where, "unknown model {}. {}. Your own is a file whose name ends in .mod", quote(name),
           suggest(name, known));
  }
  if (!is_mod_file(name)) {
    const dynare::NamedText file{name, std::string(find_shipped(name)->text)};
    files.add_to_hash(dynare::without_written_doubts(file.text));
    dynare::Companions none;
    return read_user_model(file, options, none);
  }
  std::error_code ignored;
  if (find_shipped(Path(name).stem().string()) != nullptr &&
      !std::filesystem::exists(files.folder() / name, ignored))
    refuse(where, "there is no file {}. `episweep examples FOLDER` copies out the shipped models",
           quote((files.folder() / name).string()));
  dynare::Companions companions(files, name, options.folders);
  return read_user_model(companions.read_model(where), options, companions);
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
