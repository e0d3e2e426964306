#include <fmt/format.h>

#include "show/show.hpp"
#include "show/statistics.hpp"
#include "support/text_table.hpp"

namespace episweep {

std::string summarise_posterior(const CubeReader& cube) {
  const Layout& layout = cube.layout();
  const Names series = layout.get(attribute::fitted_series);
  Names names = layout.get(attribute::fitted_parameters);
  for (const std::string& name : series) {
    for (const char* noise : {"sigma_", "dispersion_"}) {
      const Variable* variable = layout.find(noise + name);
      if (variable != nullptr && variable->role == "noise") names.push_back(variable->name);
    }
  }
  TextTable table({"parameter", "median", "2.5%", "97.5%", "best fit"}, 1);
  for (const std::string& name : names) {
    std::vector<double> values = cube.read(name, 0, cube.size());
    std::sort(values.begin(), values.end());
    table.add({name, format_number(quantile_of_sorted(values, 0.5)),
               format_number(quantile_of_sorted(values, 0.025)),
               format_number(quantile_of_sorted(values, 0.975)),
               format_number(attribute::best.get(layout.attributes, name))});
  }
  Names residuals;
  for (const std::string& name : series)
    residuals.push_back(
        fmt::format("{} {}", name, format_number(attribute::best_rms.get(layout.attributes, name))));
  const std::string remarks = layout.get(attribute::fit_remarks);
  return table.render() + (remarks.empty() ? "" : "\n" + remarks + "\n") +
         fmt::format("\nRMS residuals of the best fit: {}\nLog evidence: {:.2f}, from {} and {} solves\n",
                     join(residuals), layout.get(attribute::log_evidence),
                     count_of(layout.get(attribute::fit_stages), "stage"),
                     format_number(static_cast<double>(layout.get(attribute::fit_solves))));
}

}  // namespace episweep
