#include "summary/model_help.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "catalogue/registry.hpp"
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

std::string render_section(const std::string& title, const Names& header, const std::vector<Names>& rows,
                           bool markdown) {
  if (!markdown) {
    TextTable table(header, header.size());
    for (const Names& row : rows) table.add(row);
    return title + "\n" + table.render();
  }
  std::string text = fmt::format("### {}\n\n| {} |\n|{}|\n", title, join(header, " | "),
                                 join(Names(header.size(), "---"), "|"));
  for (Names row : rows) {
    row[0] = "`" + row[0] + "`";
    text += "| " + join(row, " | ") + " |\n";
  }
  return text;
}

std::vector<Names> output_rows(const std::vector<Output>& outputs) {
  std::vector<Names> rows;
  rows.reserve(outputs.size());
  for (const Output& output : outputs) rows.push_back({output.name, unit_of(output.unit), output.help});
  return rows;
}

}  // namespace

std::string list_models() {
  TextTable table({"model", "what it solves"}, 2);
  for (const Declaration* model : all_models()) table.add({model->name, model->title});
  return table.render() + "\n`episweep models NAME` gives a model's parameters, outcomes and paths.\n";
}

std::string describe_model(const Declaration& model, bool markdown) {
  Names sections;
  if (!markdown)
    sections.push_back(fmt::format("{}: {}\nSource: {}\n", model.name, model.title, model.source));
  std::vector<Names> rows;
  for (const Parameter& parameter : model.parameters)
    rows.push_back({parameter.name, default_of(model, parameter), range_of(parameter),
                    unit_of(parameter.unit), parameter.help});
  sections.push_back(
      render_section("Parameters", {"name", "default", "range", "unit", "meaning"}, rows, markdown));
  Names regions;
  for (const Region& region : model.regions) regions.push_back(region.name);
  if (!regions.empty())
    sections.push_back(
        fmt::format(fmt::runtime(markdown ? "### Regions\n\n{}\n" : "Regions\n  {}\n"), join(regions)));
  sections.push_back(
      render_section("Outcomes", {"name", "unit", "meaning"}, output_rows(model.outcomes), markdown));
  sections.push_back(render_section("Paths, by " + model.period, {"name", "unit", "meaning"},
                                    output_rows(model.paths), markdown));
  rows.clear();
  for (const Reason& reason : model.all_reasons()) {
    if (!reason.advice.empty()) rows.push_back({reason.name, reason.advice});
  }
  sections.push_back(render_section("Reasons for an unsolved scenario", {"name", "meaning"}, rows, markdown));
  rows.clear();
  for (const Reason& doubt : model.doubts) rows.push_back({doubt.name, doubt.advice});
  if (!rows.empty())
    sections.push_back(render_section("Doubts about a solved scenario", {"name", "meaning"}, rows, markdown));
  return join(sections, "\n");
}

}  // namespace episweep
