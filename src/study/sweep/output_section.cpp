// [output]: what the cube stores.
#include "support/error.hpp"
#include "support/limits.hpp"
#include "sweep/sections.hpp"

namespace episweep {
namespace {

// Returns nothing for "all". Calls check(name, where) on each name.
template <class Check>
std::optional<Names> read_names(const Entry& entry, std::string_view example, Check check) {
  if (entry.type == Entry::Type::text && entry.written == "all") return std::nullopt;
  if (entry.type != Entry::Type::list)
    entry.refuse_type(fmt::format(R"(a list of names, such as ["{}"], or "all")", example));
  Names names;
  for (const Entry& item : entry.children) check(names.emplace_back(item.text()), item.where);
  return names;
}

void check_outcome(const Declaration& declared, const std::string& name, const std::string& where) {
  const bool iterates = !declared.iterations.empty();
  if (contains({"status", "reason", "doubts"}, name) ||
      (iterates && (name == "iterations" || name == "residual")) ||
      find_output(declared.diagnostics, name) != nullptr)
    return;
  if (declared.find_parameter(name) != nullptr)
    refuse(where, "{} is a parameter, not an outcome. List it under inputs", quote(name));
  declared.outcome(name, where);
}

std::vector<Mention> read_mentions(const Entry& entry) {
  if (entry.type == Entry::Type::text) return {{entry.written, entry.where}};
  if (entry.type != Entry::Type::list || entry.children.empty())
    entry.refuse_type("a list of one name or more");
  std::vector<Mention> mentions;
  for (const Entry& item : entry.children) {
    if (std::any_of(mentions.begin(), mentions.end(),
                    [&](const Mention& other) { return other.name == item.text(); }))
      refuse(item.where, "{} lists {} twice. Remove one", quote(entry.key), quote(item.written));
    mentions.push_back({item.text(), item.where});
  }
  return mentions;
}

void read_derivatives(Sweep& sweep, const Entry& entry) {
  entry.allow_only({"of", "by"});
  sweep.derivatives_of = read_mentions(entry.require("of", R"(of = ["deaths"])"));
  sweep.derivatives_by = read_mentions(entry.require("by", R"(by = ["mortality"])"));
  if (sweep.derivatives_by.size() > limits::directions)
    refuse(entry.where, "by lists more than {} parameters, which is the limit", limits::directions);
  Names names = sweep.declaration().parameter_names();
  for (const Output& outcome : sweep.declaration().outcomes) names.push_back(outcome.name);
  for (const Mention& of : sweep.derivatives_of) {
    for (const Mention& by : sweep.derivatives_by) {
      const std::string name = Derivative{of.name, by.name}.name();
      if (contains(names, name))
        refuse(entry.where, "a derivative would be named {}, and that name is taken", quote(name));
      names.push_back(name);
    }
  }
}

}  // namespace

void read_output(Sweep& sweep, const Entry& section) {
  section.allow_only(keys_in("output"));
  const Declaration& declared = sweep.declaration();
  if (const Entry* outcomes = section.find("outcomes")) {
    sweep.outcomes = read_names(*outcomes, sweep.tables.spec().declaration.outcomes[0].name,
                                [&](const auto& name, const auto& where) {
                                  if (!sweep.decisions.seeks(name)) check_outcome(declared, name, where);
                                });
    sweep.asks_for_all_outcomes = !sweep.outcomes;
  }
  if (const Entry* inputs = section.find("inputs")) {
    sweep.inputs = read_names(*inputs, declared.parameters.back().name,
                              [&](const auto& name, const auto& where) { declared.parameter(name, where); });
  }
  const Entry* paths = section.find("paths");
  if (paths != nullptr &&
      !read_names(*paths, declared.paths[0].name,
                  [&](const auto& name, const auto& where) { sweep.store_path(name, where); })) {
    for (const Output& path : declared.paths) sweep.store_path(path.name, {});
  }
  if (const Entry* precision = section.find("path_precision"))
    sweep.single_precision_paths = is_single(precision);
  if (const Entry* derivatives = section.find("derivatives")) read_derivatives(sweep, *derivatives);
  if (const Entry* compress = section.find("compress")) sweep.compress = compress->flag();
}

}  // namespace episweep
