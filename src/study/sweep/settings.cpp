// --set, as an edit of the parsed file.
#include <algorithm>

#include "support/error.hpp"
#include "sweep/sections.hpp"

namespace episweep {
namespace {

Entry* find_child(Entry* table, std::string_view key) {
  return table == nullptr ? nullptr : const_cast<Entry*>(table->find(key));
}

void remove_child(Entry* table, std::string_view key) {
  if (find_child(table, key) != nullptr)
    std::erase_if(table->children, [&](const Entry& child) { return child.key == key; });
}

void rename(Entry& entry, const std::string& key) {
  entry.key = key;
  if (entry.type != Entry::Type::list) return;
  for (Entry& item : entry.children) item.key = key;
}

// A parameter may share its name with a section, as `start` often does, but it is never a table.
bool is_top_level(const Entry& entry) {
  const Key* key = find_key(entry.key);
  return key != nullptr && (entry.type == Entry::Type::table || !key->is_section());
}

// A parameter is given in one place, so it leaves the other sections that give values. One that a search
// finds stays there, and the sweep is then refused.
void remove_from_other_sections(Entry& root, const Names& keys) {
  const auto gives_values = [](const Key* key) {
    return key != nullptr && key->names_parameters && key->is_section();
  };
  const Key* home = find_key(join(Names(keys.begin(), keys.end() - 1), "."));
  for (const Key& key : all_keys()) {
    if (gives_values(home) && gives_values(&key) && &key != home)
      remove_child(const_cast<Entry*>(root.find_within(key.name)), keys.back());
  }
}

}  // namespace

void apply_setting(Entry& root, const std::string& setting) {
  const std::string where = "--set " + shell_quote(setting);
  const std::size_t equals = setting.find('=');
  Names keys = split(trim(setting.substr(0, equals)), '.');
  if (equals == std::string::npos || keys.empty() || keys.size() > 4)
    refuse(where, "write it as NAME=VALUE, such as --set mortality=0.005");
  Entry value = parse_value(trim(setting.substr(equals + 1)), where);
  rename(value, keys.back());
  if (keys.size() == 1 && !is_top_level(value)) keys.insert(keys.begin(), "parameters");
  remove_from_other_sections(root, keys);

  Entry* place = &root;
  for (const std::string& key : keys) {
    // A key within what was a single value, as in assignment.beta, replaces that value.
    if (place->type != Entry::Type::table && place->key == "assignment")
      *place = {.key = place->key, .where = where};
    Entry* child = find_child(place, key);
    place = child != nullptr ? child : &place->children.emplace_back(Entry{.key = key, .where = where});
  }
  *place = std::move(value);
}

}  // namespace episweep
