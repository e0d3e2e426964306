// A table for the terminal.
#pragma once

#include <string>
#include <vector>

#include "support/text.hpp"

namespace episweep {

class TextTable {
 public:
  // The first `text_columns` are aligned left, the others right.
  TextTable(Names header, std::size_t text_columns) : rows_{std::move(header)}, text_columns_(text_columns) {}

  void add(Names row) { rows_.push_back(std::move(row)); }
  std::string render() const;

 private:
  std::vector<Names> rows_;
  std::size_t text_columns_;
};

}  // namespace episweep
