#include "sweep/formulas.hpp"

#include "support/error.hpp"
#include "support/limits.hpp"
#include "sweep/keys.hpp"

namespace episweep {
namespace {

bool is_known(const Declaration& declared, const std::string& name) {
  return name == "t" || declared.find_parameter(name) != nullptr ||
         find_output(declared.outcomes, name) != nullptr || find_path(declared, name) != nullptr;
}

[[noreturn]] void refuse_unknown_name(const Syntax& name, const Declaration& declared, Names given) {
  if (find_output(declared.paths, name.word) != nullptr)
    name.refuse("unknown name {}. The path is written path_{}", quote(name.word), name.word);
  for (const std::string& known : names_to_suggest(declared)) {
    if (!contains(given, known)) given.push_back(known);
  }
  name.refuse(
      "unknown name {}. {}. A name of your own needs a value, under [parameters], [grid], [sample] or "
      "[table]",
      quote(name.word), suggest(name.word, given));
}

void declare_outcome(Declaration& declared, const NamedFormula& outcome) {
  const std::string& name = outcome.name;
  const std::string& where = outcome.syntax.where();
  if (!is_identifier(name))
    refuse(where, "{} cannot name an outcome. Use letters, digits and _, and start with a letter",
           quote(name));
  if (is_known(declared, name) || is_reserved(name))
    refuse(where, "the name {} is taken. Give this outcome another", quote(name));
  const Syntax& top = outcome.syntax;
  const bool is_date = top.kind == Syntax::Kind::call && top.word.starts_with("arg");
  declared.outcomes.push_back(
      {declared.column_count++, name,
       outcome.units.empty() && is_date ? declared.unit_of_time() : outcome.units,
       outcome.description.empty() ? name + "; " + top.source->text : outcome.description, Output::headline});
}

// A doubt with the name of an earlier one replaces it.
void declare_doubt(Declaration& declared, const NamedFormula& doubt) {
  const std::string& where = doubt.syntax.where();
  if (!is_identifier(doubt.name) || doubt.name == "none")
    refuse(where, "{} cannot name a doubt. Use letters, digits and _, and start with a letter",
           quote(doubt.name));
  std::string advice = doubt.description.empty()
                           ? fmt::format("the doubt {} holds ({})", doubt.name, doubt.syntax.source->text)
                           : doubt.description;
  std::ranges::replace_if(
      advice, [](unsigned char letter) { return letter < ' '; }, ' ');
  const auto known = std::ranges::find(declared.doubts, doubt.name, &Reason::name);
  (known != declared.doubts.end() ? *known : declared.doubts.emplace_back()) = {doubt.name, advice};
  if (declared.doubts.size() > limits::doubts)
    refuse(where,
           "with the model's own, there are more than {} doubts, which is the limit. Join some with or",
           limits::doubts);
}

}  // namespace

const Output* find_path(const Declaration& declared, const std::string& name) {
  return name.starts_with("path_") ? find_output(declared.paths, name.substr(5)) : nullptr;
}

Names names_to_suggest(const Declaration& declared) {
  Names names;
  for (const Parameter& parameter : declared.parameters) {
    if (!parameter.is_users) names.push_back(parameter.name);
  }
  for (const Output& outcome : declared.outcomes) names.push_back(outcome.name);
  for (const Output& path : declared.paths) names.push_back("path_" + path.name);
  return names;
}

Names keys_given(const Entry& root) {
  Names names;
  for (const Key& key : all_keys()) {
    const Entry* section = key.names_parameters ? root.find_within(key.name) : nullptr;
    if (section == nullptr) continue;
    for (const Entry& entry : section->table()) names.push_back(entry.key);
  }
  return names;
}

Syntax read_expression(const Entry& entry) {
  if (entry.type != Entry::Type::text && entry.type != Entry::Type::number)
    entry.refuse_type(R"(an expression in double quotes, such as "2 * mortality")");
  return parse_expression(entry.written, entry.where);
}

std::vector<NamedFormula> read_formulas(const Entry* section) {
  std::vector<NamedFormula> formulas;
  if (section == nullptr) return formulas;
  if (section->table().size() > limits::expressions)
    refuse(section->where, "[{}] has more than {} lines, which is the limit", section->key,
           limits::expressions);
  for (const Entry& entry : section->table()) {
    if (entry.type == Entry::Type::table && section->key == "exogenous") {
      entry.allow_only({"path", "learnt_in"});
      formulas.push_back(
          {entry.key, read_expression(entry.require("path", R"x(path = "0.4 * (t >= 61)")x"))});
      if (const Entry* period = entry.find("learnt_in")) formulas.back().learnt_in = read_expression(*period);
      continue;
    }
    if (entry.type != Entry::Type::table || (section->key != "outcomes" && section->key != "doubts")) {
      formulas.push_back({entry.key, read_expression(entry)});
      continue;
    }
    entry.allow_only({"expression", "units", "description"});
    const auto text = [&](const char* key) {
      return entry.find(key) == nullptr ? "" : entry.find(key)->text();
    };
    formulas.push_back({entry.key,
                        read_expression(entry.require("expression", R"(expression = "deaths * population")")),
                        text("units"), text("description")});
  }
  return formulas;
}

std::vector<const Syntax*> SweepFormulas::names_used() const {
  std::vector<const Syntax*> names;
  for (const auto* formulas : {&derived, &exogenous, &outcomes, &doubts, &caps, &targets, &learnt_in}) {
    for (const NamedFormula& formula : *formulas) {
      formula.syntax.find_names(names);
      if (formula.learnt_in) formula.learnt_in->find_names(names);
    }
  }
  return names;
}

void SweepFormulas::declare(Declaration& declared, const Names& given, bool files_may_give) {
  for (const NamedFormula& outcome : outcomes) declare_outcome(declared, outcome);
  auto place = doubts.begin();
  for (const auto& [name, condition, advice, where] : declared.written_doubts) {
    if (std::ranges::count(doubts, name, &NamedFormula::name) == 0)
      place = 1 + doubts.insert(place, {name, parse_expression(condition, where), "", advice});
  }
  for (const NamedFormula& doubt : doubts) declare_doubt(declared, doubt);
  std::vector<const Syntax*> in_rules;
  for (const NamedFormula& formula : exogenous) formula.syntax.find_names(in_rules);
  for (const Syntax* name : names_used()) {
    const bool is_variable = find_output(declared.paths, name->word) != nullptr &&
                             std::ranges::count(in_rules, name) > 0 && !contains(given, name->word) &&
                             !files_may_give;
    if (is_known(declared, name->word) || is_variable) continue;
    if (!contains(given, name->word) && (!files_may_give || is_reserved(name->word)))
      refuse_unknown_name(*name, declared, given);
    if (is_reserved(name->word) || !is_identifier(name->word))
      name->refuse("a cube has its own use for the name {}. Choose another", quote(name->word));
    declared.parameters.push_back({.column = declared.column_count++,
                                   .name = name->word,
                                   .range = Range::any_number(),
                                   .help = name->word,
                                   .derived = "given by the sweep",
                                   .is_users = true});
  }
  for (const TabledPath& path : tabled_paths) {
    for (std::size_t period = 0; period < path.periods; ++period)
      declared.parameters.push_back({.column = declared.column_count++,
                                     .name = path.parameter_for(period),
                                     .range = Range::any_number(),
                                     .is_users = true});
  }
}

void SweepFormulas::require_values(const InputTables& tables, const InputRanges& ranges) const {
  Names given;
  for (const NamedFormula& formula : derived) given.push_back(formula.name);
  for (const Parameter& parameter : tables.declaration().parameters) {
    if (!std::isnan(tables.values_of(ranges, parameter.column).low)) given.push_back(parameter.name);
  }
  for (const Syntax* name : names_used()) {
    const Parameter* parameter = tables.declaration().find_parameter(name->word);
    if (parameter == nullptr || contains(given, name->word)) continue;
    if (parameter->is_users) refuse_unknown_name(*name, tables.declaration(), given);
    if (parameter->derived == "none") name->refuse("{} has no value in this sweep. Give it one", name->word);
  }
}

}  // namespace episweep
