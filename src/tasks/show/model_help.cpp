#include "show/model_help.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <span>

#include "spec/registry.hpp"
#include "support/text_table.hpp"

namespace episweep {
namespace {

std::string default_of(const Declaration& model, const Parameter& parameter) {
  if (!parameter.derived.empty()) return parameter.derived;
  if (parameter.kind == Kind::text) return "none";
  if (parameter.name == "region") return model.regions[static_cast<std::size_t>(parameter.fallback)].name;
  if (std::isnan(parameter.fallback)) return "by region";
  const bool overridden = std::any_of(model.regions.begin(), model.regions.end(), [&](const Region& region) {
    return std::any_of(region.values.begin(), region.values.end(), [&](const auto& value) {
      return value.first == parameter.column && value.second != parameter.fallback;
    });
  });
  std::string value = std::isinf(parameter.fallback) ? "none" : fmt::format("{:g}", parameter.fallback);
  if (parameter.is_label()) value = parameter.choices[static_cast<std::size_t>(parameter.fallback)];
  return overridden ? value + ", or by region" : value;
}

std::string range_of(const Parameter& parameter) {
  if (parameter.kind == Kind::text) return "text";
  if (parameter.kind == Kind::choice)
    return parameter.choices.empty() ? "see Regions" : join(parameter.choices);
  return (parameter.kind == Kind::whole ? "whole, " : "") + parameter.range.describe();
}

std::string unit_of(const std::string& unit) { return unit == "1" ? "" : unit; }

std::string render_section(const std::string& title, const Rows& rows, bool markdown) {
  const Names& header = rows.front();
  if (!markdown) {
    TextTable table(header, header.size());
    for (const Names& row : std::span(rows).subspan(1)) table.add(row);
    return title + "\n" + table.render();
  }
  std::string text = fmt::format("### {}\n\n| {} |\n|{}|\n", title, join(header, " | "),
                                 join(Names(header.size(), "---"), "|"));
  for (Names row : std::span(rows).subspan(1)) {
    row[0] = "`" + row[0] + "`";
    text += "| " + join(row, " | ") + " |\n";
  }
  return text;
}

Rows advice_rows(const std::vector<Reason>& reasons) {
  Rows rows{{"name", "meaning"}};
  for (const Reason& reason : reasons) {
    if (!reason.advice.empty()) rows.push_back({reason.name, reason.advice});
  }
  return rows;
}

}  // namespace

std::vector<std::pair<std::string, std::string>> model_titles() {
  std::vector<std::pair<std::string, std::string>> titles;
  for (const Declaration* model : all_models()) titles.emplace_back(model->name, model->title);
  for (const auto& shipped : shipped_models()) titles.push_back(shipped);
  return titles;
}

Rows parameter_rows(const Declaration& model) {
  Rows rows{{"name", "default", "range", "unit", "meaning"}};
  for (const Parameter& parameter : model.parameters)
    rows.push_back({parameter.name, default_of(model, parameter), range_of(parameter),
                    unit_of(parameter.unit), parameter.help});
  return rows;
}

Rows output_rows(const std::vector<Output>& outputs) {
  Rows rows{{"name", "unit", "meaning"}};
  for (const Output& output : outputs) rows.push_back({output.name, unit_of(output.unit), output.help});
  return rows;
}

std::string list_models() {
  TextTable table({"model", "what it solves"}, 2);
  for (const auto& [name, title] : model_titles()) table.add({name, title});
  return table.render() +
         "\n`episweep models NAME` gives a model's parameters, outcomes and paths, and NAME may be your own "
         ".mod file.\n";
}

std::string describe_model(const Declaration& model, bool markdown) {
  Names sections;
  if (!markdown)
    sections.push_back(fmt::format("{}: {}\nSource: {}\n", model.name, model.title, model.source));
  sections.push_back(render_section("Parameters", parameter_rows(model), markdown));
  Names regions;
  for (const Region& region : model.regions) regions.push_back(region.name);
  if (!regions.empty())
    sections.push_back(
        fmt::format(fmt::runtime(markdown ? "### Regions\n\n{}\n" : "Regions\n  {}\n"), join(regions)));
  sections.push_back(render_section("Outcomes", output_rows(model.outcomes), markdown));
  sections.push_back(render_section("Paths, by " + model.period, output_rows(model.paths), markdown));
  sections.push_back(
      render_section("Reasons for an unsolved scenario", advice_rows(model.all_reasons()), markdown));
  if (!model.doubts.empty())
    sections.push_back(render_section("Doubts about a solved scenario", advice_rows(model.doubts), markdown));
  if (!markdown && !model.file_notes.empty())
    sections.push_back(fmt::format("Notes on the file\n  {}\n", join(model.file_notes, "\n  ")));
  return join(sections, "\n");
}

}  // namespace episweep
