// A TOML file read so that every complaint can name its line. Only document.cpp sees the parser.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "support/file.hpp"
#include "support/text.hpp"

namespace episweep {

// A value with its key. Accessors throw InputError if it has another type.
struct Entry {
  enum class Type { table, list, text, number, flag, date };

  std::string key;
  std::string where;
  Type type = Type::table;
  std::vector<Entry> children;  // of a table, in the file's order, or of a list
  std::string written;          // a text; any other single value as TOML spells it
  double value = 0;             // a number, a flag, or a date as days since 1970

  const Entry* find(std::string_view wanted) const;
  // Follows a dotted name, such as sample.ranges.
  const Entry* find_within(std::string_view dotted) const;
  const Entry& require(std::string_view wanted, std::string_view example) const;
  // Requires a table with no other keys.
  void allow_only(const Names& keys) const;

  const std::vector<Entry>& table() const;
  // Returns the items of a list, or else this one value.
  std::span<const Entry> items() const {
    return type == Type::list ? std::span(children) : std::span(this, 1);
  }
  const std::string& text() const;
  double number() const;  // finite
  std::uint64_t whole(std::uint64_t least, std::uint64_t most) const;
  bool flag() const;
  std::size_t choice(const Names& choices) const;

  [[noreturn]] void refuse_type(std::string_view needed) const;
};

// Returns the file as UTF-8, if it is within the size limit.
std::string read_document_text(const Path& path);
Entry parse_document(std::string_view text, const std::string& name);
// Reads a value as typed on a command line: TOML if it is that, else plain text.
Entry parse_value(std::string_view text, const std::string& where);

}  // namespace episweep
