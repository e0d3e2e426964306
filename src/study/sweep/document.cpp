#include "sweep/document.hpp"

#include <toml++/toml.h>

#include <algorithm>
#include <cmath>

#include "csv/cell.hpp"
#include "support/encoding.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/look_alikes.hpp"
#include "support/windows_paths.hpp"
#include "sweep/long_braces.hpp"

namespace episweep {
namespace {

constexpr int deepest_nesting = 8;

std::string line_of(const std::string& name, const toml::source_region& source) {
  return fmt::format("{}:{}", name, source.begin.line);
}

void read_single_value(const toml::node& node, Entry& entry) {
  if (const auto* text = node.as_string()) {
    entry.type = Entry::Type::text;
    entry.written = text->get();
    if (entry.written.find('\0') != std::string::npos)
      refuse(entry.where, "text cannot hold a null character");
    return;
  }
  if (const auto* date = node.as_date()) {
    entry.type = Entry::Type::date;
    entry.value = day_number(date->get().year, date->get().month, date->get().day).value_or(0);
    entry.written = fmt::format("{}-{:02}-{:02}", date->get().year, date->get().month, date->get().day);
  } else if (const auto* flag = node.as_boolean()) {
    entry.type = Entry::Type::flag;
    entry.value = flag->get() ? 1 : 0;
    entry.written = flag->get() ? "true" : "false";
  } else if (node.is_number()) {
    entry.type = Entry::Type::number;
    entry.value =
        node.is_integer() ? static_cast<double>(node.as_integer()->get()) : node.as_floating_point()->get();
    entry.written = fmt::format("{}", entry.value);
  } else {
    refuse(entry.where, "{} has a time of day. Give a date alone, such as 2020-03-05", quote(entry.key));
  }
}

// `name` is empty for a value from the command line, which keeps `where` throughout.
Entry to_entry(const toml::node& node, std::string_view key, const std::string& where,
               const std::string& name, int depth) {  // NOLINT(misc-no-recursion)
  Entry entry{.key = std::string(key), .where = where};
  if (depth > deepest_nesting) refuse(where, "{} is nested too deeply", quote(key));
  if (const auto* table = node.as_table()) {
    std::vector<std::pair<const toml::key*, const toml::node*>> members;
    for (const auto& [member, value] : *table) members.emplace_back(&member, &value);
    std::sort(members.begin(), members.end(),
              [](const auto& a, const auto& b) { return a.first->source().begin < b.first->source().begin; });
    for (const auto& [member, value] : members)
      entry.children.push_back(to_entry(
          *value, member->str(), name.empty() ? where : line_of(name, member->source()), name, depth + 1));
  } else if (const auto* list = node.as_array()) {
    entry.type = Entry::Type::list;
    for (const toml::node& item : *list)
      entry.children.push_back(
          to_entry(item, key, name.empty() ? where : line_of(name, item.source()), name, depth + 1));
  } else {
    read_single_value(node, entry);
  }
  return entry;
}

// toml++ limits the nesting of brackets but not of dotted keys, on which it would overflow the stack.
void refuse_long_dotted_keys(std::string_view text, const std::string& name) {
  constexpr int most_dots = 200;
  int line = 1;
  int dots = 0;
  bool quoted_line = false;  // a key in quotes may hold commas
  for (const char letter : text) {
    line += letter == '\n' ? 1 : 0;
    quoted_line = letter != '\n' && (quoted_line || letter == '"' || letter == '\'');
    dots = letter == '\n' || (letter == ',' && !quoted_line) ? 0 : dots + (letter == '.' ? 1 : 0);
    if (dots > most_dots)
      refuse(fmt::format("{}:{}", name, line),
             "this line has more than {} dots in a row of keys or text. Break it up", most_dots);
  }
}

std::string_view nth_line(std::string_view text, std::size_t number) {
  for (; number > 1 && text.find('\n') != std::string_view::npos; --number)
    text.remove_prefix(text.find('\n') + 1);
  return trim(text.substr(0, text.find('\n')));
}

// A backslash at the end of a folder's name escapes the closing quote, so that error is of another kind.
bool is_due_to_backslash(const toml::parse_error& error, std::string_view line) {
  const auto says = [&](std::string_view words) {
    return error.description().find(words) != std::string_view::npos;
  };
  return line.find('\\', line.find('"')) != std::string_view::npos &&
         (says("parsing string") || says("parsing unicode"));
}

}  // namespace

std::string read_document_text(const Path& path) {
  const File file = File::open_input(path, {});
  if (file.read_start(4) == "\x89HDF")
    refuse(path.string(), "this is an HDF5 file, not a TOML file. To see a cube, use `episweep show`");
  if (file.size() > limits::sweep_file_bytes)
    refuse(path.string(), "it is larger than 1 MB, which is the limit. Put long lists in a [table] file");
  return decode_text(file.read_start(limits::sweep_file_bytes), path.string());
}

Entry parse_document(std::string_view text, const std::string& name) {
  refuse_long_dotted_keys(text, name);
  try {
    return to_entry(toml::parse(join_long_braces(text)), "", name, name, 0);
  } catch (const toml::parse_error& error) {
    const std::string_view line = nth_line(text, error.source().begin.line);
    if (is_due_to_backslash(error, line))
      refuse(line_of(name, error.source()), "{} is not valid TOML. {}", quote(line), backslash_advice);
    const std::string hidden = name_look_alike(line);
    refuse(line_of(name, error.source()),
           "{} is not valid TOML ({}). Text goes in straight double quotes, and numbers are written like "
           "0.25 or 1e-6{}",
           quote(line), error.description(), hidden.empty() ? "" : ". " + hidden);
  }
}

Entry parse_value(std::string_view text, const std::string& where) {
  refuse_long_dotted_keys(text, where);
  try {
    const toml::table table = toml::parse(fmt::format("value = {}", text));
    if (table.size() == 1) return to_entry(*table.get("value"), "value", where, "", 0);
  } catch (const toml::parse_error& error) {
    // Anything else that is not TOML is plain text.
    if (is_due_to_backslash(error, text))
      refuse(where, "{} is not valid TOML. {}", quote(text), backslash_advice);
  }
  return {.key = "value", .where = where, .type = Entry::Type::text, .written = std::string(text)};
}

const Entry* Entry::find(std::string_view wanted) const {
  const auto found =
      std::find_if(table().begin(), table().end(), [&](const Entry& child) { return child.key == wanted; });
  return found == children.end() ? nullptr : &*found;
}

const Entry* Entry::find_within(std::string_view dotted) const {
  const Entry* entry = this;
  for (const std::string& part : split(dotted, '.')) entry = entry == nullptr ? nullptr : entry->find(part);
  return entry;
}

const Entry& Entry::require(std::string_view wanted, std::string_view example) const {
  if (const Entry* child = find(wanted)) return *child;
  refuse(key.empty() ? where + ":1" : where, "{} has no {}. Add it, such as {}",
         key.empty() ? "the file" : quote(key), quote(wanted), example);
}

void Entry::allow_only(const Names& keys) const {
  for (const Entry& child : table()) {
    if (!contains(keys, child.key))
      refuse(child.where, "unknown key {}{}. {}", quote(child.key), key.empty() ? "" : " in " + quote(key),
             suggest(child.key, keys));
  }
}

void Entry::refuse_type(std::string_view needed) const {
  const std::string found = type == Type::table  ? "a table"
                            : type == Type::list ? "a list"
                            : type == Type::text ? "the text " + quote(written)
                                                 : written;
  refuse(where, "{} must be {}, not {}", quote(key), needed, found);
}

const std::vector<Entry>& Entry::table() const {
  if (type != Type::table) refuse_type(fmt::format("a section, [{}], or a table in braces", key));
  return children;
}

const std::string& Entry::text() const {
  if (type != Type::text) refuse_type("text in double quotes");
  return written;
}

double Entry::number() const {
  if (type != Type::number || !std::isfinite(value)) refuse_type("a number, without quotes");
  return value;
}

std::uint64_t Entry::whole(std::uint64_t least, std::uint64_t most) const {
  if (number() != std::floor(value) || value < static_cast<double>(least) ||
      value > static_cast<double>(most)) {
    refuse_type(
        fmt::format("a whole number from {} to the limit of {}", with_commas(least), with_commas(most)));
  }
  return static_cast<std::uint64_t>(value);
}

bool Entry::flag() const {
  if (type != Type::flag) refuse_type("true or false");
  return value != 0;
}

std::size_t Entry::choice(const Names& choices) const {
  const auto found = std::find(choices.begin(), choices.end(), text());
  if (found == choices.end())
    refuse(where, "unknown {} {}. {}", key, quote(written), suggest(written, choices));
  return found - choices.begin();
}

}  // namespace episweep
