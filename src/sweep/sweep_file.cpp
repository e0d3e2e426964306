#include "sweep/sweep_file.hpp"

#include <algorithm>

#include "catalogue/registry.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "sweep/sections.hpp"

namespace episweep {
namespace {

const Names& top_level_values() {
  static const Names keys{"model", "precision", "regions"};
  return keys;
}

CsvOptions read_csv_options(const Entry& section) {
  section.allow_only({"decimal", "dates"});
  CsvOptions options;
  if (const Entry* decimal = section.find("decimal"))
    options.decimal_mark = decimal->choice({".", ","}) == 0 ? '.' : ',';
  if (const Entry* dates = section.find("dates"))
    options.day_first = dates->choice({"day-first", "month-first"}) == 0;
  return options;
}

void check_size(const Sweep& sweep) {
  const Design& design = sweep.design;
  const std::size_t dimensions =
      design.grid.size() + (design.factors().empty() ? 0 : 1) + (design.table.empty() ? 0 : 1);
  if (dimensions > limits::dimensions) {
    refuse(sweep.usage.at(design.grid.back().parameter->column).where,
           "the sweep has {} dimensions and the limit is {}. Move some to [sample]", dimensions,
           limits::dimensions);
  }
  // In floating point, since the product could overflow.
  double size = static_cast<double>(design.sample_count()) * static_cast<double>(design.row_count());
  std::string where = sweep.name;
  for (const Design::Dimension& dimension : design.grid) {
    size *= static_cast<double>(dimension.values.size());
    where = sweep.usage.at(dimension.parameter->column).where;
  }
  if (size > limits::scenarios)
    refuse(where, "the sweep has {:.3g} scenarios and the limit is 10^11. Use coarser steps, or [sample]",
           size);
}

}  // namespace

bool is_single(const Entry* precision) {
  return precision != nullptr && precision->choice({"double", "single"}) == 1;
}

const Parameter& parameter_of(const Sweep& sweep, const Entry& entry) {
  if (contains(top_level_values(), entry.key))
    refuse(entry.where, "{} is no parameter. Move it to the top of the file, above every section",
           quote(entry.key));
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

Sweep begin_sweep(std::string text, const Path& path, const Names& settings, const Names& sections,
                  Entry& root) {
  Sweep sweep{.name = path.string(),
              .text = std::move(text),
              .settings = settings,
              .files = InputFiles(path.parent_path())};
  root = parse_document(sweep.text, sweep.name);
  sweep.files.locate(path.filename().string());
  sweep.files.add_to_hash(sweep.text);
  for (const std::string& setting : settings) {
    apply_setting(root, setting);
    sweep.files.add_to_hash(setting);
  }

  Names keys = top_level_values();
  keys.insert(keys.end(), {"csv", "parameters"});
  keys.insert(keys.end(), sections.begin(), sections.end());
  if (const Entry* model = root.find("model")) sweep.model = make_model(model->text(), model->where);
  for (const Entry& entry : root.children) {
    if (sweep.model && sweep.declaration().find_parameter(entry.key) != nullptr)
      refuse(entry.where, "{} is a parameter. Put it under [parameters]", quote(entry.key));
  }
  root.allow_only(keys);
  root.require("model", R"(model = "sir-macro")");

  sweep.single_precision_paths = sweep.single_precision = is_single(root.find("precision"));
  if (const Entry* csv = root.find("csv")) sweep.files.csv_options = read_csv_options(*csv);
  const Entry* regions = root.find("regions");
  if (const Entry* table = root.find("table")) {
    const Entry& name = table_file(*table);
    if (const auto cube = find_cube(sweep, name))
      inherit_regions(sweep, *cube, name.where, regions != nullptr);
  }
  if (regions != nullptr)
    sweep.model->add_regions(sweep.regions_file = regions->text(), sweep.files, regions->where);
  if (const Entry* parameters = root.find("parameters")) {
    for (const Entry& entry : parameters->table()) {
      const Parameter& parameter = parameter_of(sweep, entry);
      const bool several = entry.type == Entry::Type::table ||
                           (entry.type == Entry::Type::list && parameter.kind != Kind::text);
      if (several)
        refuse(entry.where, "{} has several values. Give one here, or move it to [grid]", quote(entry.key));
      sweep.fix(parameter, read_value(sweep, parameter, entry), entry.where);
    }
  }
  return sweep;
}

Sweep parse_sweep(std::string text, const Path& path, const Names& settings) {
  Entry root;
  Sweep sweep = begin_sweep(std::move(text), path, settings, {"grid", "sample", "table", "output"}, root);
  if (const Entry* output = root.find("output")) read_output(sweep, *output);
  if (const Entry* grid = root.find("grid")) read_grid(sweep, *grid);
  if (const Entry* sample = root.find("sample")) read_sample(sweep, *sample);
  if (const Entry* table = root.find("table")) read_table(sweep, *table);
  check_size(sweep);
  sweep.finish();
  return sweep;
}

Sweep load_sweep(const Path& path, const Names& settings) {
  return parse_sweep(read_document_text(path), path, settings);
}

}  // namespace episweep
