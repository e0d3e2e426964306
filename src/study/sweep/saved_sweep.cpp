#include "sweep/saved_sweep.hpp"

#include <algorithm>

#include "compile/completed_inputs.hpp"
#include "cube/older_cubes.hpp"
#include "support/error.hpp"
#include "sweep/sections.hpp"
#include "sweep/sweep_file.hpp"

namespace episweep {
namespace {

std::string name_of_copy(const std::string& key, std::size_t index) {
  return index == 0 ? "file_" + key : fmt::format("file_{}_{}", key, index);
}

std::shared_ptr<const Sweep> load_again(const Layout& layout, const Path& folder) {
  // Its table may be a cube whose table is a cube, and so on in a circle.
  thread_local int depth = 0;
  if (depth == 2) return nullptr;
  const std::unique_ptr<int, void (*)(int*)> deeper(&++depth, [](int* count) { --*count; });
  try {
    auto sweep = std::make_shared<Sweep>(parse_sweep(layout.get(attribute::sweep), folder / "saved.toml",
                                                     layout.get(attribute::settings), begun_with(layout)));
    return sweep->files.hash() == layout.get(attribute::input_hash) ? sweep : nullptr;
  } catch (const InputError&) {
    return nullptr;
  }
}

// The order of a table's keys counts only where it is that of dimensions or draws.
std::string spell_out(const Entry& entry, const std::string& path, const Names& left_out) {
  Names parts;
  for (const Entry& child : entry.children) {
    const std::string dotted = path.empty() ? child.key : path + "." + child.key;
    if (!contains(left_out, dotted)) parts.push_back(spell_out(child, dotted, left_out));
  }
  std::erase(parts, "");
  if (entry.type == Entry::Type::table && !contains({"grid", "sample.ranges"}, path))
    std::ranges::sort(parts);
  if (entry.type == Entry::Type::table && parts.empty()) return "";
  return fmt::format("{}={:a} {}({})", entry.key, entry.value,
                     entry.type == Entry::Type::number ? "" : entry.written, join(parts));
}

}  // namespace

Entry document_of(const std::string& text, const Path& path, const Names& settings) {
  Entry root = parse_document(text, path.string());
  for (const std::string& setting : settings) apply_setting(root, setting);
  return root;
}

Entry saved_document(const Layout& layout) {
  return document_of(layout.get(attribute::sweep), "the cube's sweep file", layout.get(attribute::settings));
}

BegunWith begun_with(const Layout& layout) {
  const std::optional<std::size_t> axis = layout.find_axis("region");
  return {axis ? layout.axes[*axis].labels : Names{}, has_first_defaults(layout), reasons_in(layout)};
}

bool differs_only_in(const Layout& layout, const Sweep& sweep, const Names& keys) {
  return spell_out(saved_document(layout), "", keys) ==
             spell_out(document_of(sweep.text, sweep.name, sweep.settings), "", keys) &&
         load_again(layout, Path(sweep.name).parent_path()) != nullptr;
}

void keep_copies_of_files(const Sweep& sweep, Attributes& attributes) {
  if (!sweep.regions_text.empty()) attribute::file_regions.set(attributes, sweep.regions_text);
  for (const Parameter& parameter : sweep.declaration().parameters) {
    if (parameter.kind != Kind::text) continue;
    Names kept;
    for (const std::string& label : sweep.study->labels(parameter)) {
      const std::string* text = sweep.files.copy_of(label);
      if (text == nullptr) continue;
      attributes.set(name_of_copy(parameter.name, kept.size()), *text);
      kept.push_back(label);
    }
    if (!kept.empty()) attribute::file_names.set(attributes, kept);
  }
  if (const auto mark = sweep.files.csv_options.decimal_mark)
    attribute::csv_decimal.set(attributes, std::string(1, *mark));
}

std::optional<std::string> find_copy(const Layout& layout, const std::string& key, const std::string& label) {
  const Names labels = label.empty() ? Names{} : layout.get(attribute::file_names);
  const std::string name = name_of_copy(key, std::find(labels.begin(), labels.end(), label) - labels.begin());
  return layout.attributes.find(name) == nullptr ? std::nullopt : std::optional(layout.text(name));
}

SavedScenarios::SavedScenarios(const CubeReader& cube, const Path& folder)
    : cube_(cube), fields_(fields_of(cube)) {
  const Entry root = saved_document(cube.layout());
  const Entry* inputs = root.find("output") == nullptr ? nullptr : root.find("output")->find("inputs");
  if (inputs == nullptr || inputs->type != Entry::Type::list) return;
  for (const Path& place : {folder, Path(cube.name()).parent_path()}) {
    if (const auto sweep = load_again(cube.layout(), place)) {
      design_again(sweep);
      return;
    }
  }
  has_every_input_ = false;
}

void SavedScenarios::design_again(const std::shared_ptr<const Sweep>& sweep) {
  struct Latest {
    std::shared_ptr<const Sweep> sweep;
    CompletedInputs inputs;
    Batch batch;
  };
  const auto latest = std::make_shared<Latest>(
      Latest{sweep, CompletedInputs({*sweep->study, sweep->ranges, false}), Batch()});
  for (const Parameter& parameter : sweep->declaration().parameters) {
    if (find_field(fields_, parameter.name) != nullptr) continue;
    const auto read = [latest, column = parameter.column, offset = cube_.layout().first()](
                          std::uint64_t first, std::uint64_t count) {
      Batch& batch = latest->batch;
      if (batch.first() != offset + first || batch.count() != static_cast<int>(count))
        latest->inputs.fill(batch, latest->sweep->design, offset + first, static_cast<int>(count));
      std::vector<double> values(count);
      for (int i = 0; i < batch.count(); ++i) values[i] = batch.value(column, i);
      return values;
    };
    fields_.push_back(
        {parameter.name, read, parameter.is_label() ? sweep->study->labels(parameter) : Names{}});
  }
}

void SavedScenarios::require_every_input(const std::string& where) const {
  if (!has_every_input_)
    refuse(where,
           "{} does not store all of its inputs, and they cannot be designed again, since a file that its "
           "sweep read has moved or changed. "
           "Put that file beside the cube",
           quote(cube_.name()));
}

}  // namespace episweep
