// The ready sweeps and models that the program carries.
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "support/embedded.hpp"
#include "support/error.hpp"
#include "support/output_file.hpp"
#include "support/text_table.hpp"

namespace episweep::cli {
namespace {

constexpr std::string_view prefix = "sweeps/";

std::string list_examples() {
  TextTable table({"file", "what it is"}, 2);
  for (const EmbeddedFile& file : embedded_files()) {
    if (file.path.starts_with(prefix) && !file.path.ends_with(".csv"))
      table.add({std::string(file.path.substr(prefix.size())), file.summary()});
  }
  return table.render() +
         "\nTo copy them to the folder sweeps, and try one:\n  episweep examples sweeps\n  episweep run "
         "sweeps/brazil.toml\n";
}

// Returns false if the user has changed the file, which is then left as it is.
bool copy_example(const EmbeddedFile& file, const Path& path, bool force) {
  std::error_code error;
  std::filesystem::create_directories(path.parent_path(), error);
  if (error) refuse(path.parent_path().string(), "cannot make this folder: {}", error.message());
  const OutputFile output(path, {});
  if (output.exists() && !force)
    return File::open_input(path, {}).read_start(file.text.size() + 1) == file.text;
  write_new_file(output.draft(), file.text, output.name());
  output.publish();
  return true;
}

}  // namespace

int examples_command(const Arguments& arguments) {
  if (arguments.input.empty()) {
    print_result(list_examples());
    return 0;
  }
  const Path folder = arguments.input;
  std::uint64_t count = 0;
  for (const EmbeddedFile& file : embedded_files()) {
    if (!file.path.starts_with(prefix)) continue;
    const Path path = folder / file.path.substr(prefix.size());
    if (copy_example(file, path, arguments.force)) {
      ++count;
    } else {
      print_message("note", fmt::format("{} differs from the ready one, and is kept. --force replaces it",
                                        path.string()));
    }
  }
  print_message({},
                fmt::format("{} has {}. Try: episweep run {}", folder.string(), count_of(count, "ready file"),
                            shell_quote((folder / "brazil.toml").string())));
  return 0;
}

}  // namespace episweep::cli
