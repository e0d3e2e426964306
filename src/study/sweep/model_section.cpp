// `model`, and the keys that only a .mod file has.
#include "dynare/companions.hpp"
#include "equations/user_model.hpp"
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

void read_answers(const Entry& root, dynare::ReadOptions& options) {
  if (const Entry* ends = root.find("ends")) {
    options.ends = static_cast<dynare::Ends>(ends->choice({"steady", "file"}));
    options.ends_where = ends->where;
  }
  if (const Entry* lmmcp = root.find("lmmcp")) options.lmmcp = lmmcp->flag();
  if (const Entry* keeps = root.find("keep_periods")) options.keeps_periods = keeps->flag();
  const Entry* assignment = root.find("assignment");
  if (assignment == nullptr) return;
  const auto read = [](const Entry& entry) {
    return static_cast<dynare::Replaces>(entry.choice({"first", "last", "all"}));
  };
  if (assignment->type != Entry::Type::table) options.assignment[""] = read(*assignment);
  for (const Entry& entry : assignment->children) options.assignment[entry.key] = read(entry);
}

void find_words(const Syntax& formula, dynare::GivenPath& path) {
  const bool is_call = formula.kind == Syntax::Kind::call;
  if (is_call || formula.kind == Syntax::Kind::name) path.words.insert(formula.word);
  if (is_call && formula.parts.size() == 1 && formula.parts[0].word != "-")
    path.led.insert(formula.word.starts_with("path_") ? formula.word.substr(5) : formula.word);
  for (const Syntax& part : formula.parts) find_words(part, path);
}

std::set<std::string> read_differentiated(const Entry& root) {
  const Entry* by = &root;
  for (const char* key : {"output", "derivatives", "by"}) by = by == nullptr ? nullptr : by->find(key);
  if (by == nullptr) return {};
  std::set<std::string> names{by->written};
  for (const Entry& entry : by->children) names.insert(entry.written);
  return names;
}

dynare::ReadOptions read_reading_options(const Entry& root) {
  dynare::ReadOptions options;
  read_answers(root, options);
  options.given.differentiated = read_differentiated(root);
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
    const std::string name = dynare::find_as_on_windows(files.folder(), entry.text()).value_or(entry.text());
    std::error_code ignored;
    if (!std::filesystem::is_directory(files.folder() / name, ignored))
      refuse(entry.where, "there is no folder {}. Its name starts from the sweep file's own folder{}",
             quote(entry.text()), explain_windows_path(name));
    folders.emplace_back(name);
  }
  return folders;
}

}  // namespace

const Names& values_of_user_models() {
  static const Names keys{"period", "dynare",     "simulation",          "include",     "ends",
                          "lmmcp",  "assignment", "allow_indeterminate", "keep_periods"};
  return keys;
}

const Names& keys_of_user_models() {
  static const Names keys = [] {
    Names all = values_of_user_models();
    all.insert(all.end(), {"macros", "start", "exogenous"});
    return all;
  }();
  return keys;
}

codegen::ModelOptions read_model_options(const Entry& root, const InputFiles& files) {
  codegen::ModelOptions options;
  const std::string& name = root.require("model", R"(model = "sir-macro")").text();
  if (!codegen::names_user_model(name)) {
    for (const std::string& key : keys_of_user_models()) {
      if (root.find(key) != nullptr && find_model(name) != nullptr)
        refuse(root.find(key)->where,
               "{} is for a .mod file, and {} is built in. Remove it; `episweep models {}` lists that "
               "model's policies",
               quote(key), name, name);
    }
    return options;
  }
  if (const Entry* period = root.find("period")) {
    const Names units{"day", "week", "month", "quarter", "year"};
    options.time_unit = units[period->choice(units)];
  }
  if (const Entry* allowed = root.find("allow_indeterminate")) options.allows_indeterminate = allowed->flag();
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
  return options;
}

ModelEntry read_model(const Entry& root, InputFiles& files, const Decisions& decisions,
                      OwnFormulas& formulas) {
  codegen::ModelOptions options = read_model_options(root, files);
  const Entry& name = *root.find("model");
  if (!codegen::names_user_model(name.text())) return codegen::open_model(name.text(), files, name.where);
  options.controls = decisions.controls;
  options.objective = decisions.own_objective();
  options.minimises = decisions.minimises;
  options.objective_where = decisions.optimise_where;
  formulas.exogenous = read_formulas(root.find("exogenous"));
  for (const NamedFormula& path : formulas.exogenous)
    find_words(path.syntax,
               options.reading.paths.emplace_back(dynare::GivenPath{path.name, path.learnt_in.has_value()}));
  for (const Syntax* used : formulas.names_used()) {
    if (used->word != "t" && std::ranges::count(formulas.outcomes, used->word, &NamedFormula::name) == 0)
      options.reading.given.used.insert(used->word);
  }
  ModelEntry entry = codegen::open_model(name.text(), files, name.where, options);
  for (const Entry& answer :
       root.find("assignment") == nullptr ? std::vector<Entry>() : root.find("assignment")->children) {
    if (entry.declaration.find_parameter(answer.key + "_") == nullptr)
      entry.declaration.parameter(answer.key, answer.where);
  }
  // The user's own outcomes take the place of each variable's last, lowest and highest value.
  for (Output& outcome : entry.declaration.outcomes) {
    if (root.find("outcomes") != nullptr && !root.find("outcomes")->table().empty())
      outcome.traits = Output::on_request;
  }
  return entry;
}

void answer_as_first_defaults(Entry& root) {
  const Entry* model = root.find("model");
  if (model == nullptr || !codegen::names_user_model(model->text())) return;
  // What is now version 4 was then how both 4 and 5 were read.
  if (const Entry* version = root.find("dynare"); version != nullptr && version->value == 5)
    apply_setting(root, "dynare=4");
  for (const std::string setting : {"dynare=6", "ends='file'", "lmmcp=true", "assignment='last'",
                                    "allow_indeterminate=true", "keep_periods=true"}) {
    if (root.find(setting.substr(0, setting.find('='))) == nullptr) apply_setting(root, setting);
  }
}

Entry document_for_model(const std::string& name, const Names& settings) {
  Entry root;
  root.children.push_back({.key = "model", .type = Entry::Type::text, .written = name});
  for (const std::string& setting : settings) apply_setting(root, setting);
  return root;
}

Declaration declare_named_model(const std::string& name, const Names& settings) {
  const bool is_sweep = fold(Path(name).extension().string()) == "toml";
  InputFiles files(is_sweep ? Path(name).parent_path() : Path());
  Entry root = is_sweep ? parse_document(read_document_text(name), name) : document_for_model(name, {});
  for (const std::string& setting : settings) apply_setting(root, setting);
  OwnFormulas formulas{read_formulas(root.find("derived")), read_formulas(root.find("outcomes"))};
  return read_model(root, files, {}, formulas).declaration;
}

}  // namespace episweep
