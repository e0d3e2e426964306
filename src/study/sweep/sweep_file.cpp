#include "sweep/sweep_file.hpp"

#include <algorithm>

#include "spec/registry.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/stopwatch.hpp"
#include "sweep/sections.hpp"

namespace episweep {
namespace {

void refuse_other_kind_of_file(const Entry& root, Key::Place file) {
  const bool is_fit = root.find("data") != nullptr && root.find("priors") != nullptr;
  if (is_fit && file != Key::Place::fit)
    refuse(root.find("data")->where,
           "this is a fit file, with [data] and [priors]. Use `episweep fit` on it");
  if (file == Key::Place::fit && root.find("data") == nullptr && root.find("priors") == nullptr)
    refuse(root.where + ":1",
           "this is no fit file, since it has no [data] or [priors]. To solve a sweep, use `episweep run`");
}

void read_regions(Sweep& sweep, const Entry& root) {
  const Entry* regions = root.find("regions");
  if (const Entry* table = root.find("table")) {
    const Entry& name = table_file(*table);
    if (const auto cube = find_cube(sweep, name))
      inherit_regions(sweep, *cube, name.where, regions != nullptr);
  }
  if (regions == nullptr) return;
  sweep.tables.add_regions(regions->text(), sweep.files, regions->where, sweep.begun.has_first_defaults);
  sweep.regions_text = *sweep.files.copy_of(regions->text());
}

void read_parameters(Sweep& sweep, const Entry& section) {
  for (const Entry& entry : section.table()) {
    const Parameter& parameter = parameter_of(sweep, entry);
    const bool several =
        entry.type == Entry::Type::table || (entry.type == Entry::Type::list && parameter.kind != Kind::text);
    if (several)
      refuse(entry.where, "{} has several values. Give one here, or move it to [grid]", quote(entry.key));
    sweep.fix(parameter, read_value(sweep, parameter, entry), entry.where);
  }
}

void check_size(const Sweep& sweep) {
  const Design& design = sweep.design;
  const std::size_t dimensions =
      design.grid.size() + (design.factors().empty() ? 0 : 1) + (design.table.empty() ? 0 : 1);
  if (dimensions > limits::dimensions) {
    refuse(sweep.ranges.at(design.grid.back().parameter->column).where,
           "the sweep has {} dimensions and the limit is {}. Move some to [sample]", dimensions,
           limits::dimensions);
  }
  // In floating point, since the product could overflow.
  double size = static_cast<double>(design.sample_count()) * static_cast<double>(design.row_count());
  std::string where = sweep.name;
  for (const Design::Dimension& dimension : design.grid) {
    size *= static_cast<double>(dimension.values.size());
    where = sweep.ranges.at(dimension.parameter->column).where;
  }
  if (size > limits::scenarios)
    refuse(where, "the sweep has {:.3g} scenarios and the limit is 10^11. Use coarser steps, or [sample]",
           size);
}

// Returns the model's declaration with the sweep's own names.
Declaration declare_names(OpenSweep& open, const ModelSpec& model) {
  Sweep& sweep = open.sweep;
  const Entry& root = open.root;
  const LaterInputs& later = open.later;
  Declaration declared = model.declaration;
  Names given = keys_given(root);
  for (const auto& [name, value] : later.values) given.push_back(name);
  if (model.equations && root.find("outcomes") != nullptr && !root.find("outcomes")->table().empty()) {
    // The user's own outcomes take the place of each variable's last, lowest and highest value.
    for (Output& outcome : declared.outcomes) outcome.traits = Output::on_request;
  }
  // A user's name wins over a built-in model's outcome, so that a new outcome never breaks an old sweep.
  std::erase_if(declared.outcomes, [&](const Output& outcome) {
    return !model.equations &&
           (contains(given, outcome.name) ||
            std::ranges::count(sweep.formulas.outcomes, outcome.name, &NamedFormula::name) > 0);
  });
  for (const auto& [name, periods] : later.paths) {
    const PolicyPath* path = declared.find_policy_path(name);
    if (path == nullptr || path->series.empty()) sweep.formulas.tabled_paths.push_back({name, periods});
  }
  declare_decisions(sweep.decisions, sweep.formulas, declared);
  if (const Names& known = sweep.begun.reasons; !known.empty())
    std::erase_if(declared.last_reasons, [&](const Reason& reason) { return !contains(known, reason.name); });
  for (const Syntax* name : sweep.formulas.names_used()) {
    if (later.may_bring_names && find_output(declared.paths, name->word) == nullptr &&
        !is_reserved(name->word))
      given.push_back(name->word);
  }
  sweep.formulas.declare(declared, given, root.find("table") != nullptr || root.find("regions") != nullptr);
  return declared;
}

}  // namespace

bool is_single(const Entry* precision) {
  return precision != nullptr && precision->choice({"double", "single"}) == 1;
}

const Parameter& parameter_of(const Sweep& sweep, const Entry& entry) {
  const Key* key = find_key(entry.key);
  if (key != nullptr && key->place == Key::Place::anywhere && !key->is_section())
    refuse(entry.where, "{} is no parameter. Move it to the top of the file, above every section",
           quote(entry.key));
  if (sweep.declaration().find_parameter(entry.key) == nullptr && contains(keys_in("sample"), entry.key))
    refuse(entry.where, "{} is no parameter. It belongs to [sample], and to --set it is sample.{}",
           quote(entry.key), entry.key);
  return sweep.declaration().parameter(entry.key, entry.where);
}

double read_value(Sweep& sweep, const Parameter& parameter, const Entry& entry) {
  if (!parameter.is_label()) {
    const bool none = (entry.type == Entry::Type::text && entry.written == "none") || entry.value == infinity;
    return none && parameter.accepts(infinity) ? infinity : entry.number();
  }
  Names parts;
  if (entry.type == Entry::Type::flag) {
    parts.push_back(entry.written);
  } else if (entry.type == Entry::Type::list && parameter.kind == Kind::text) {
    for (const Entry& item : entry.children) parts.push_back(fmt::format("{}", item.number()));
  } else {
    parts.push_back(entry.text());
  }
  return sweep.encode(parameter, join(parts, " "), entry.where);
}

OpenSweep open_sweep(std::string text, const Path& path, const Names& settings) {
  OpenSweep open{{.name = path.string(),
                  .text = std::move(text),
                  .settings = settings,
                  .files = InputFiles(path.parent_path())}};
  auto& [sweep, root, later] = open;
  root = parse_document(sweep.text, sweep.name);
  sweep.files.locate(path.filename().string());
  sweep.files.add_to_hash(sweep.text);
  for (const std::string& setting : settings) {
    apply_setting(root, setting);
    sweep.files.add_to_hash(setting);
  }
  return open;
}

bool names_sweep_file(const std::string& name) { return fold(Path(name).extension().string()) == "toml"; }

OpenSweep open_named(const std::string& name, const Names& settings) {
  if (names_sweep_file(name)) return open_sweep(read_document_text(name), name, settings);
  OpenSweep open;
  open.root.children.push_back({.key = "model", .type = Entry::Type::text, .written = name});
  for (const std::string& setting : settings) apply_setting(open.root, setting);
  return open;
}

OpenSweep begin_sweep(OpenSweep open, Key::Place file) {
  auto& [sweep, root, later] = open;
  refuse_other_kind_of_file(root, file);
  const Names keys = top_level_keys(file);
  if (root.find("model") == nullptr || root.find("calibrate") != nullptr) root.allow_only(keys);
  const std::shared_ptr<const ModelSpec> model = read_model(open);
  for (const Entry& entry : root.children) {
    if (!contains(keys, entry.key) && model->declaration.find_parameter(entry.key) != nullptr)
      refuse(entry.where, "{} is a parameter. Put it under [parameters]", quote(entry.key));
  }
  root.allow_only(keys);
  sweep.tables = InputTables(model, declare_names(open, *model));

  sweep.single_precision_paths = sweep.single_precision = is_single(root.find("precision"));
  if (const Entry* tolerance = root.find("tolerance"))
    sweep.set_tolerance(tolerance->number(), tolerance->where);
  read_regions(sweep, root);
  if (const Entry* parameters = root.find("parameters")) read_parameters(sweep, *parameters);
  return open;
}

Sweep OpenSweep::finish() {
  sweep.finish();
  return std::move(sweep);
}

OpenSweep read_sections(OpenSweep open) {
  if (open.sweep.begun.has_first_defaults) answer_as_first_defaults(open.root);
  open = begin_sweep(std::move(open), Key::Place::sweep);
  auto& [sweep, root, later] = open;
  if (const Entry* output = root.find("output")) read_output(sweep, *output);
  if (const Entry* grid = root.find("grid")) read_grid(sweep, *grid);
  if (const Entry* sample = root.find("sample")) read_sample(sweep, *sample);
  if (const Entry* table = root.find("table")) read_table(sweep, *table);
  check_size(sweep);
  if (const Entry* summary = root.find("summary")) read_summary(sweep, *summary);
  return open;
}

void remove_design(Entry& root) {
  std::erase_if(root.children, [](const Entry& entry) {
    return contains({"grid", "sample", "table", "summary"}, entry.key);
  });
}

Sweep read_and_compile(OpenSweep open) {
  const Stopwatch watch;
  Sweep sweep = read_sections(std::move(open)).finish();
  sweep.seconds_to_read = watch.seconds();
  return sweep;
}

Sweep parse_sweep(std::string text, const Path& path, const Names& settings, const BegunWith& begun) {
  OpenSweep open = open_sweep(std::move(text), path, settings);
  open.sweep.begun = begun;
  return read_and_compile(std::move(open));
}

Sweep parse_sweep_without_design(const Sweep& whole, const Names& settings) {
  OpenSweep open = open_sweep(whole.text, whole.name, whole.settings);
  open.sweep.begun = whole.begun;
  remove_design(open.root);
  for (const std::string& setting : settings) apply_setting(open.root, setting);
  return read_sections(std::move(open)).finish();
}

Sweep parse_sweep_for_own_optima(const Sweep& common) {
  OpenSweep open = open_sweep(common.text, common.name, common.settings);
  open.sweep.begun = common.begun;
  open = read_sections(std::move(open));
  open.sweep.decisions.wants_own_optima = true;
  if (open.sweep.files.hash() != common.files.hash())
    fail("a file that {} reads has changed since the run began", common.name);
  return open.finish();
}

Sweep load_sweep(const Path& path, const Names& settings) {
  return parse_sweep(read_document_text(path), path, settings);
}

}  // namespace episweep
