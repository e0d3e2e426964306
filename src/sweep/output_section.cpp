// [output]: what the cube stores.
#include "support/error.hpp"
#include "sweep/sections.hpp"

namespace episweep {
namespace {

// Nothing for "all". Calls check(name, where) on each name.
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
      (iterates && (name == "iterations" || name == "residual")))
    return;
  if (declared.find_parameter(name) != nullptr)
    refuse(where, "{} is a parameter, not an outcome. List it under inputs", quote(name));
  declared.outcome(name, where);
}

}  // namespace

void read_output(Sweep& sweep, const Entry& section) {
  section.allow_only({"outcomes", "inputs", "paths", "path_precision", "compress"});
  const Declaration& declared = sweep.declaration();
  if (const Entry* outcomes = section.find("outcomes")) {
    sweep.outcomes =
        read_names(*outcomes, declared.outcomes[0].name,
                   [&](const auto& name, const auto& where) { check_outcome(declared, name, where); });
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
  if (const Entry* compress = section.find("compress")) sweep.compress = compress->flag();
}

}  // namespace episweep
