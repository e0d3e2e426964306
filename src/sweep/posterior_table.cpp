// A posterior as a sweep's table: its particles, and all else that its fit depended on.
#include <algorithm>

#include "cube/reader.hpp"
#include "support/error.hpp"
#include "sweep/sections.hpp"

namespace episweep {
namespace {

Names fitted_parameters(const Sweep& sweep, const CubeReader& cube, const std::string& where) {
  Names fitted = split(cube.layout().text("fitted_parameters"), ' ');
  if (fitted.empty())
    refuse(where, "{} is a cube but not a posterior. Give one from `episweep fit`, or a CSV file",
           quote(cube.name()));
  if (cube.layout().text("model") != sweep.declaration().name) {
    refuse(where, "{} is a posterior for {}, not {}. Change the model or the file", quote(cube.name()),
           cube.layout().text("model"), sweep.declaration().name);
  }
  return fitted;
}

// Nothing if the posterior is from the first release, which kept no copies.
std::optional<InputFiles> copy_in(const Layout& posterior, const std::string& key) {
  if (posterior.attributes.find("file_" + key) == nullptr) return std::nullopt;
  InputFiles files = InputFiles::holding(posterior.text("file_" + key));
  if (const std::string mark = posterior.text("csv_decimal"); !mark.empty())
    files.csv_options.decimal_mark = mark[0];
  return files;
}

bool fit_had_regions(const Layout& posterior) {
  Entry root = parse_document(posterior.text("sweep"), "the fit file");
  for (const std::string& setting : split(posterior.text("settings"), '\n')) apply_setting(root, setting);
  return root.find("regions") != nullptr;
}

// What the fit held fixed carries over, unless the sweep gives it: a posterior for Rio stays Rio's.
void inherit_given_parameters(Sweep& sweep, const Layout& posterior, const std::string& where) {
  for (const std::string& name : split(posterior.text("given_parameters"), ' ')) {
    const Parameter& parameter = sweep.declaration().parameter(name, where);
    if (sweep.usage.gives(parameter.column)) continue;
    std::optional<InputFiles> copy = copy_in(posterior, name);
    sweep.fix(parameter,
              parameter.is_label()
                  ? sweep.model->encode(parameter, posterior.text(name), copy ? *copy : sweep.files, where)
                  : posterior.number(name),
              where);
  }
}

// So does a default that has been corrected since, if the fit's policy used it.
void inherit_former_defaults(Sweep& sweep, const Layout& posterior, const std::string& where) {
  for (const Parameter& parameter : sweep.declaration().parameters) {
    const double recorded = posterior.number(parameter.name);
    if (!parameter.policy.empty() && parameter.policy == posterior.text("policy") &&
        !sweep.usage.gives(parameter.column) && !std::isnan(recorded) && recorded != parameter.fallback)
      sweep.fix(parameter, recorded, where);
  }
}

}  // namespace

void keep_copies_of_files(const Sweep& fitted, Attributes& attributes) {
  const auto keep = [&](const std::string& key, const std::string& file) {
    if (const std::string* text = fitted.files.copy_of(file)) attributes.set("file_" + key, *text);
  };
  if (!fitted.regions_file.empty()) keep("regions", fitted.regions_file);
  for (const Parameter& parameter : fitted.declaration().parameters) {
    if (parameter.kind == Kind::text && fitted.usage.gives(parameter.column))
      keep(parameter.name, fitted.model->labels(parameter).at(0));
  }
  if (const auto mark = fitted.files.csv_options.decimal_mark)
    attributes.set("csv_decimal", std::string(1, *mark));
}

void inherit_regions(Sweep& sweep, const Path& path, const std::string& where, bool has_its_own) {
  const CubeReader cube(path);
  fitted_parameters(sweep, cube, where);
  if (std::optional<InputFiles> copy = copy_in(cube.layout(), "regions")) {
    sweep.model->add_regions(cube.name() + " (its copy of the regions)", *copy, where);
  } else if (!has_its_own && fit_had_regions(cube.layout())) {
    refuse(
        where,
        R"({} was fitted with a regions file, and has no copy of it. Give this sweep the same one: regions = "FILE.csv")",
        quote(cube.name()));
  }
}

void read_posterior(Sweep& sweep, const Path& path, const std::string& where) {
  const CubeReader cube(path);
  for (const std::string& name : fitted_parameters(sweep, cube, where)) {
    std::vector<double> values = cube.read(name, 0, cube.size());
    sweep.files.add_to_hash({reinterpret_cast<const char*>(values.data()), values.size() * sizeof(double)});
    sweep.add_column(sweep.declaration().parameter(name, where), std::move(values),
                     fmt::format("{} (fitted in {})", where, path.string()));
  }
  sweep.files.add_to_hash(cube.layout().text("input_hash"));
  inherit_given_parameters(sweep, cube.layout(), where);
  inherit_former_defaults(sweep, cube.layout(), where);
}

}  // namespace episweep
