// `model`, the keys that only a .mod file has, and [csv], which that file's tables need.
#include "dynare/companions.hpp"
#include "equations/user_model.hpp"
#include "support/error.hpp"
#include "support/windows_paths.hpp"
#include "sweep/sections.hpp"

namespace episweep {
namespace {

CsvOptions read_csv_options(const Entry& section) {
  section.allow_only(keys_in("csv"));
  CsvOptions options;
  if (const Entry* decimal = section.find("decimal"))
    options.decimal_mark = decimal->choice({".", ","}) == 0 ? '.' : ',';
  if (const Entry* dates = section.find("dates"))
    options.day_first = dates->choice({"day-first", "month-first"}) == 0;
  return options;
}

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

// Tells the reader which names the sweep gives, uses and differentiates by, and which paths it replaces.
void describe_inputs(const OpenSweep& open, dynare::ReadOptions& options) {
  const auto& [sweep, root, later] = open;
  dynare::GivenNames& given = options.given;
  given.values = later.values;
  const Entry* fixed = root.find("parameters");
  for (const std::string& key : keys_given(root)) {
    const Entry* entry = fixed == nullptr ? nullptr : fixed->find(key);
    const bool is_number = entry != nullptr && entry->type == Entry::Type::number;
    given.values.try_emplace(key, is_number ? std::optional(entry->value) : std::nullopt);
  }
  given.may_have_more =
      later.may_have_more || root.find("table") != nullptr || root.find("regions") != nullptr;
  given.differentiated = {later.differentiated.begin(), later.differentiated.end()};
  if (const Entry* by = root.find_within("output.derivatives.by")) {
    for (const Entry& entry : by->items()) given.differentiated.insert(entry.written);
  }
  for (const Syntax* used : sweep.formulas.names_used()) {
    if (used->word != "t" &&
        std::ranges::count(sweep.formulas.outcomes, used->word, &NamedFormula::name) == 0)
      given.used.insert(used->word);
  }
  for (const NamedFormula& path : sweep.formulas.exogenous)
    find_words(path.syntax,
               options.paths.emplace_back(dynare::GivenPath{path.name, path.learnt_in.has_value()}));
  for (const auto& [name, periods] : later.paths) options.paths.push_back({name});
}

dynare::ReadOptions read_reading_options(const Entry& root) {
  dynare::ReadOptions options;
  read_answers(root, options);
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
  return options;
}

std::vector<Path> read_folders(const Entry& include, const InputFiles& files) {
  std::vector<Path> folders;
  for (const Entry& entry : include.items()) {
    const std::string name = dynare::find_as_on_windows(files.folder(), entry.text()).value_or(entry.text());
    std::error_code ignored;
    if (!std::filesystem::is_directory(files.folder() / name, ignored))
      refuse(entry.where, "there is no folder {}. Its name starts from the sweep file's own folder{}",
             quote(entry.text()), explain_windows_path(name));
    folders.emplace_back(name);
  }
  return folders;
}

void refuse_keys_of_mod_files(const Entry& root, const std::string& name) {
  for (const Key& key : all_keys()) {
    if (const Entry* entry = root.find(key.name); entry != nullptr && key.place == Key::Place::mod_file)
      refuse(entry->where,
             "{} is for a .mod file, and {} is built in. Remove it; `episweep models {}` lists that "
             "model's policies",
             quote(entry->key), name, name);
  }
}

codegen::ModelOptions read_model_options(const OpenSweep& open) {
  const Entry& root = open.root;
  const Decisions& decisions = open.sweep.decisions;
  codegen::ModelOptions options{.controls = decisions.controls,
                                .objective = decisions.own_objective(),
                                .minimises = decisions.minimises};
  if (const Entry* period = root.find("period")) {
    const Names units{"day", "week", "month", "quarter", "year"};
    options.time_unit = units[period->choice(units)];
  }
  if (const Entry* allowed = root.find("allow_indeterminate")) options.allows_indeterminate = allowed->flag();
  options.reading = read_reading_options(root);
  describe_inputs(open, options.reading);
  if (const Entry* include = root.find("include")) options.folders = read_folders(*include, open.sweep.files);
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

}  // namespace

std::shared_ptr<const ModelSpec> read_model(OpenSweep& open) {
  auto& [sweep, root, later] = open;
  if (const Entry* csv = root.find("csv")) sweep.files.csv_options = read_csv_options(*csv);
  sweep.formulas = {read_formulas(root.find("derived")), read_formulas(root.find("outcomes")),
                    read_formulas(root.find("exogenous")), read_formulas(root.find("doubts"))};
  sweep.decisions = read_decisions(root, sweep.formulas);
  const Entry& name = root.require("model", R"(model = "sir-macro")");
  if (!codegen::names_user_model(name.text())) {
    if (find_model(name.text()) != nullptr) refuse_keys_of_mod_files(root, name.text());
    return codegen::open_model(name.text(), sweep.files, name.where);
  }
  auto model = codegen::open_model(name.text(), sweep.files, name.where, read_model_options(open));
  if (const Entry* answers = root.find("assignment")) {
    for (const Entry& answer : answers->children) {
      if (model->declaration.find_parameter(answer.key + "_") == nullptr)
        model->declaration.parameter(answer.key, answer.where);
    }
  }
  return model;
}

Declaration declare_model_of(OpenSweep open) { return read_model(open)->declaration; }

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

}  // namespace episweep
