// Dynare's macro language, which rewrites a file's text before anything else reads it.
#pragma once

#include <map>
#include <set>

#include "dynare/companions.hpp"
#include "expression/syntax.hpp"
#include "support/text.hpp"

namespace episweep::dynare {

struct MacroValue {
  enum class Type { number, flag, text, list };

  Type type = Type::number;
  double number = 0;
  std::string text = {};
  std::vector<MacroValue> items = {};
  std::shared_ptr<const Syntax> function = {};  // its arguments' names, and then its body

  // Returns the value as @{} writes it.
  std::string written() const;
  bool operator==(const MacroValue& other) const;
};

using MacroValues = std::map<std::string, MacroValue>;

// Counts the work that one file's macros do.
class MacroBudget {
 public:
  // Refuses, at `place`, to go past the limit.
  void spend(std::size_t steps, const Syntax& place);

  std::set<std::string> notes;

 private:
  std::size_t spent_ = 0;
};

MacroValue evaluate_macro(const Syntax& syntax, const MacroValues& values, MacroBudget& budget);
bool is_true(const MacroValue& value, const Syntax& place);

struct MacroSetting {
  std::string name;
  MacroValue value;
  std::string where;
};

// Each setting replaces the file's own @#define of that name.
Source expand_macros(const NamedText& file, const std::vector<MacroSetting>& settings, Companions& companions,
                     Names& notes);

}  // namespace episweep::dynare
