// Solves a small batch in memory, then runs the sweep file given on the command line, if there is one.
#include <episweep/episweep.hpp>
#include <iostream>

int main(int count, char** words) {
  try {
    const std::vector<double> mortalities{0.002, 0.003, 0.004};
    const episweep::Results results =
        episweep::solve("sir-macro", {{"region", "SP"}, {"mortality", mortalities}});
    for (std::size_t i = 0; i < mortalities.size(); ++i)
      std::cout << "mortality " << mortalities[i] << ": deaths " << results["deaths"][i] << '\n';

    // A loaded model is read and compiled once, for any number of calls.
    const episweep::Function deaths = episweep::load("sir-macro").function({"mortality"}, {"deaths"});
    std::cout << "at 0.003, deaths " << deaths({0.003})[0] << " and their slope "
              << deaths.jacobian({0.003})[0] << '\n';

    if (count > 1) {
      const episweep::RunReport report = episweep::run_sweep(words[1]);
      std::cout << report.scenarios << " scenarios in " << report.cube << '\n';
    }
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
