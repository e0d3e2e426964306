// Figures are drawn by the Python package, so this hands its arguments over to that.
#include <unistd.h>

#include "cli/commands.hpp"
#include "support/error.hpp"
#include "support/programs.hpp"

namespace episweep::cli {

int report_command(const Arguments& arguments) {
  // A checkout's build has the package in a folder of its own, which takes the current folder's place on the
  // path.
  constexpr const char* script =
      "import importlib.util, runpy, sys\n"
      "sys.path[:1] = [sys.argv.pop(1), *filter(None, sys.path[:1])]\n"
      "if not all(map(importlib.util.find_spec, ['episweep', 'xarray', 'matplotlib'])):\n"
      "    sys.exit('error: figures need the Python package episweep, which ' + (sys.executable or "
      "'python3') + "
      "' lacks. Install it with pip')\n"
      "runpy.run_module('episweep.report', run_name='__main__')\n";
  for (const std::string& python : python_programs()) {
    Names words{python, "-c", script, (program_folder() / "python").string()};
    words.insert(words.end(), arguments.command_line.begin() + 2, arguments.command_line.end());
    std::vector<char*> pointers;
    for (std::string& word : words) pointers.push_back(word.data());
    pointers.push_back(nullptr);
    execvp(pointers[0], pointers.data());
  }
  fail("figures need Python 3, with the package episweep, and there is no python3 here");
}

}  // namespace episweep::cli
