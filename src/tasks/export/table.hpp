// Rows and columns, as every kind of exported table has them.
#pragma once

#include "export/selection.hpp"

namespace episweep {

struct Table {
  struct Column {
    std::string name;
    std::string units;
    std::string role;  // a variable's, or "label" for what names a scenario
    Storage storage = Storage::float64;
    bool is_whole = false;
    bool is_percentage = false;                    // a plain fraction that people read in percent
    std::function<std::string(double)> text = {};  // for a column of text, a value's text
  };
  // Some rows, in the cube's order. NaN is a missing value.
  struct Block {
    std::vector<std::uint64_t> scenarios;
    std::vector<std::vector<double>> columns;
  };
  using Visit = std::function<void(const Block&)>;

  std::vector<Column> columns;
  std::function<void(const Visit&)> for_each_block;
};

// The table has a row for each scenario, and a column for each period of a path. The selection must outlive
// it.
Table table_of(const Selection& selection);
// Reads that table's rows for these scenarios, which are in rising order.
Table::Block read_rows(const Selection& selection, const std::vector<std::uint64_t>& scenarios);

// Subtracts from each scenario its baseline, which `named_baseline` gives as NAME=VALUE pairs or else has no
// policy. `notes` gets what the table's reader must know.
Table effects_of(const Selection& selection, const Names& named_baseline, Names& notes);

// Adds rows that sum over the regions, which `name` holds.
Table with_totals(Table table, const Selection& selection, const std::string& name, Names& notes);

// A number that comes from two scenarios has the doubts of both. NaN stands for a pending scenario's.
double join_doubts(double a, double b);

// A population is NaN if the cube does not store it.
std::vector<double> populations_of(const CubeReader& cube, const std::vector<std::uint64_t>& scenarios);

}  // namespace episweep
