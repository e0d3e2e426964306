// `model`, and the keys that only a .mod file has: period, dynare, simulation, include, [macros], [start] and
// [exogenous].
#include "codegen/user_model.hpp"
#include "support/error.hpp"
#include "support/windows_paths.hpp"
#include "sweep/sections.hpp"

namespace episweep {
namespace {

dynare::MacroValue read_macro(const Entry& entry) {
  using Type = dynare::MacroValue::Type;
  if (entry.type == Entry::Type::number) return {Type::number, entry.number()};
  if (entry.type == Entry::Type::flag) return {Type::flag, entry.value};
  if (entry.type == Entry::Type::text && entry.written.find('\n') == std::string::npos)
    return {Type::text, 0, entry.written};
  if (entry.type != Entry::Type::list) entry.refuse_type("a number, text on one line, true, false or a list");
  dynare::MacroValue list{Type::list};
  for (const Entry& item : entry.children) list.items.push_back(read_macro(item));
  return list;
}

dynare::ReadOptions read_reading_options(const Entry& root) {
  dynare::ReadOptions options;
  if (const Entry* version = root.find("dynare")) {
    if (version->number() != 4 && version->number() != 5 && version->number() != 6)
      refuse(version->where, "dynare is the version that the file was written for: 4, 5 or 6");
    options.dynare_version = static_cast<int>(version->number());
  }
  if (const Entry* simulation = root.find("simulation")) {
    const double number = simulation->number();
    if (number < 1 || number > 1e6 || number != std::floor(number))
      refuse(simulation->where,
             "simulation is which of the file's solves is the scenario: a whole number from 1");
    options.simulation = static_cast<int>(number);
    options.simulation_where = simulation->where;
  }
  const Entry* fixed = root.find("parameters");
  for (const std::string& key : keys_given(root)) {
    const Entry* entry = fixed == nullptr ? nullptr : fixed->find(key);
    options.given.values[key] =
        entry != nullptr && entry->type == Entry::Type::number ? std::optional(entry->value) : std::nullopt;
  }
  options.given.may_have_more = root.find("table") != nullptr || root.find("regions") != nullptr;
  return options;
}

std::vector<Path> read_folders(const Entry& include, const InputFiles& files) {
  std::vector<Path> folders;
  for (const Entry& entry :
       include.type == Entry::Type::list ? std::span(include.children) : std::span(&include, 1)) {
    std::string name = entry.text();
    std::error_code ignored;
    if (!std::filesystem::is_directory(files.folder() / name, ignored)) std::ranges::replace(name, '\\', '/');
    if (!std::filesystem::is_directory(files.folder() / name, ignored))
      refuse(entry.where, "there is no folder {}. Its name starts from the sweep file's own folder{}",
             quote(entry.text()), explain_windows_path(name));
    folders.emplace_back(name);
  }
  return folders;
}

}  // namespace

const Names& keys_of_user_models() {
  static const Names keys{"period", "dynare", "simulation", "include", "macros", "start", "exogenous"};
  return keys;
}

ModelEntry read_model(const Entry& root, InputFiles& files, const Decisions& decisions,
                      OwnFormulas& formulas) {
  const Entry& name = root.require("model", R"(model = "sir-macro")");
  if (!codegen::names_user_model(name.text())) {
    ModelEntry entry = codegen::open_model(name.text(), files, name.where);
    for (const std::string& key : keys_of_user_models()) {
      if (root.find(key) != nullptr)
        refuse(root.find(key)->where,
               "{} is for a .mod file, and {} is built in. Remove it; `episweep models {}` lists that "
               "model's policies",
               quote(key), name.text(), name.text());
    }
    return entry;
  }
  codegen::ModelOptions options;
  if (const Entry* period = root.find("period")) {
    const Names units{"day", "week", "month", "quarter", "year"};
    options.time_unit = units[period->choice(units)];
  }
  options.reading = read_reading_options(root);
  if (const Entry* include = root.find("include")) options.folders = read_folders(*include, files);
  if (const Entry* start = root.find("start")) {
    for (const Entry& entry : start->table()) {
      options.start.push_back({entry.key, entry.number(), entry.where});
      options.reading.given.values.try_emplace(entry.key);
    }
  }
  if (const Entry* macros = root.find("macros")) {
    for (const Entry& entry : macros->table())
      options.macros.push_back({entry.key, read_macro(entry), entry.where});
  }
  options.controls = decisions.controls;
  options.objective = decisions.own_objective();
  options.minimises = decisions.minimises;
  options.objective_where = decisions.optimise_where;
  formulas.exogenous = read_formulas(root.find("exogenous"));
  for (const Syntax* used : formulas.names_used()) {
    if (used->word != "t" && std::ranges::count(formulas.outcomes, used->word, &NamedFormula::name) == 0)
      options.reading.given.used.insert(used->word);
  }
  ModelEntry entry = codegen::open_model(name.text(), files, name.where, options);
  // The user's own outcomes take the place of each variable's last, lowest and highest value.
  for (Output& outcome : entry.declaration.outcomes) {
    if (root.find("outcomes") != nullptr && !root.find("outcomes")->table().empty())
      outcome.traits = Output::on_request;
  }
  return entry;
}

}  // namespace episweep
