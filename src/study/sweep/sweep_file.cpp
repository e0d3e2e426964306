#include "sweep/sweep_file.hpp"

#include <algorithm>

#include "spec/registry.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/stopwatch.hpp"
#include "sweep/sections.hpp"

namespace episweep {
namespace {

CsvOptions read_csv_options(const Entry& section) {
  section.allow_only({"decimal", "dates"});
  CsvOptions options;
  if (const Entry* decimal = section.find("decimal"))
    options.decimal_mark = decimal->choice({".", ","}) == 0 ? '.' : ',';
  if (const Entry* dates = section.find("dates"))
    options.day_first = dates->choice({"day-first", "month-first"}) == 0;
  return options;
}

void refuse_other_kind_of_file(const Entry& root, const Names& sections) {
  const bool is_fit = root.find("data") != nullptr && root.find("priors") != nullptr;
  if (is_fit && !contains(sections, "priors"))
    refuse(root.find("data")->where,
           "this is a fit file, with [data] and [priors]. Use `episweep fit` on it");
  if (contains(sections, "priors") && root.find("data") == nullptr && root.find("priors") == nullptr)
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
  sweep.model->add_regions(regions->text(), sweep.files, regions->where, sweep.begun.has_first_defaults);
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

}  // namespace

const Names& top_level_values() {
  static const Names keys{"model", "precision", "tolerance", "regions"};
  return keys;
}

Names shared_keys() {
  Names keys = top_level_values();
  keys.insert(keys.end(), {"csv", "parameters", "derived", "outcomes", "doubts", "optimise"});
  keys.insert(keys.end(), keys_of_user_models().begin(), keys_of_user_models().end());
  return keys;
}

const Names& sweep_sections() {
  static const Names keys{"grid", "sample", "table", "output", "summary", "calibrate"};
  return keys;
}

const Names& fit_sections() {
  static const Names keys{"data", "priors", "sampler"};
  return keys;
}

bool is_single(const Entry* precision) {
  return precision != nullptr && precision->choice({"double", "single"}) == 1;
}

const Parameter& parameter_of(const Sweep& sweep, const Entry& entry) {
  if (contains(top_level_values(), entry.key))
    refuse(entry.where, "{} is no parameter. Move it to the top of the file, above every section",
           quote(entry.key));
  if (sweep.declaration().find_parameter(entry.key) == nullptr &&
      contains({"method", "count", "seed", "levels"}, entry.key))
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
  return sweep.model->encode(parameter, join(parts, " "), sweep.files, entry.where);
}

OpenSweep open_sweep(std::string text, const Path& path, const Names& settings) {
  OpenSweep open{{.name = path.string(),
                  .text = std::move(text),
                  .settings = settings,
                  .files = InputFiles(path.parent_path())}};
  auto& [sweep, root, formulas] = open;
  root = parse_document(sweep.text, sweep.name);
  sweep.files.locate(path.filename().string());
  sweep.files.add_to_hash(sweep.text);
  for (const std::string& setting : settings) {
    apply_setting(root, setting);
    sweep.files.add_to_hash(setting);
  }
  return open;
}

OpenSweep begin_sweep(OpenSweep open, const Names& sections) {
  auto& [sweep, root, formulas] = open;
  refuse_other_kind_of_file(root, sections);

  Names keys = shared_keys();
  keys.insert(keys.end(), sections.begin(), sections.end());
  if (root.find("model") == nullptr) root.allow_only(keys);
  formulas = {read_formulas(root.find("derived")),
              read_formulas(root.find("outcomes")),
              {},
              read_formulas(root.find("doubts"))};
  if (root.find("calibrate") != nullptr) root.allow_only(keys);
  sweep.decisions = read_decisions(root, formulas);
  ModelEntry model = read_model(root, sweep.files, sweep.decisions, formulas);
  for (const Entry& entry : root.children) {
    if (!contains(keys, entry.key) && model.declaration.find_parameter(entry.key) != nullptr)
      refuse(entry.where, "{} is a parameter. Put it under [parameters]", quote(entry.key));
  }
  root.allow_only(keys);
  declare_decisions(sweep.decisions, formulas, model.declaration);
  formulas.declare(model.declaration, root);
  sweep.model = model.make(model.declaration);

  sweep.single_precision_paths = sweep.single_precision = is_single(root.find("precision"));
  if (const Entry* tolerance = root.find("tolerance"))
    sweep.set_tolerance(tolerance->number(), tolerance->where);
  if (const Entry* csv = root.find("csv")) sweep.files.csv_options = read_csv_options(*csv);
  read_regions(sweep, root);
  formulas.lower(sweep);
  if (const Entry* parameters = root.find("parameters")) read_parameters(sweep, *parameters);
  return open;
}

Sweep OpenSweep::finish() {
  plan_searches(sweep);
  formulas.require_values(sweep);
  sweep.finish();
  return std::move(sweep);
}

namespace {

OpenSweep read_sections(OpenSweep opened, const BegunWith& begun) {
  opened.sweep.begun = begun;
  if (begun.has_first_defaults) answer_as_first_defaults(opened.root);
  OpenSweep open = begin_sweep(std::move(opened), sweep_sections());
  auto& [sweep, root, formulas] = open;
  if (const Entry* output = root.find("output")) read_output(sweep, *output);
  if (const Entry* grid = root.find("grid")) read_grid(sweep, *grid);
  if (const Entry* sample = root.find("sample")) read_sample(sweep, *sample);
  if (const Entry* table = root.find("table")) read_table(sweep, *table);
  check_size(sweep);
  if (const Entry* summary = root.find("summary")) read_summary(sweep, *summary);
  return open;
}

}  // namespace

Sweep parse_sweep(std::string text, const Path& path, const Names& settings, const BegunWith& begun) {
  const Stopwatch watch;
  Sweep sweep = read_sections(open_sweep(std::move(text), path, settings), begun).finish();
  sweep.seconds_to_read = watch.seconds();
  return sweep;
}

Sweep parse_sweep_without_design(const Sweep& whole, const Names& settings) {
  OpenSweep open = open_sweep(whole.text, whole.name, whole.settings);
  std::erase_if(open.root.children, [](const Entry& entry) {
    return contains({"grid", "sample", "table", "summary"}, entry.key);
  });
  for (const std::string& setting : settings) apply_setting(open.root, setting);
  return read_sections(std::move(open), whole.begun).finish();
}

Sweep parse_sweep_for_own_optima(const Sweep& common) {
  OpenSweep open = read_sections(open_sweep(common.text, common.name, common.settings), common.begun);
  open.sweep.decisions.wants_own_optima = true;
  if (open.sweep.files.hash() != common.files.hash())
    fail("a file that {} reads has changed since the run began", common.name);
  return open.finish();
}

Sweep load_sweep(const Path& path, const Names& settings) {
  return parse_sweep(read_document_text(path), path, settings);
}

}  // namespace episweep
