// The keys of a sweep file and of a fit file. The reader, --set, the Python package and the manual all follow
// this one table.
#pragma once

#include <span>
#include <string_view>

#include "support/text.hpp"

namespace episweep {

struct Key {
  enum class Form {
    number,
    value,    // text, true or false, a list, or a short table
    section,  // Python's `set` adds to the file's own
    table     // a section that Python's `set` replaces whole
  };
  // Where it may stand. A key within a section may stand wherever that section does.
  enum class Place { anywhere, mod_file, sweep, fit };

  bool is_section() const { return form == Form::section || form == Form::table; }

  std::string_view name;  // with its section, as in sample.count
  Form form;
  std::string_view help;
  Place place = Place::anywhere;
  bool names_parameters = false;  // whether its own keys are parameters, to which it gives values
  bool is_for_series = false;     // whether a series of [data] may have it too, for itself alone
};

std::span<const Key> all_keys();
// Returns null if there is none.
const Key* find_key(std::string_view name);
// Returns the keys that a section may have, without the section's name.
Names keys_in(std::string_view section);
// Returns the keys at the top of a sweep file or of a fit file.
Names top_level_keys(Key::Place file);

}  // namespace episweep
