// A condition on the rows of a table or the scenarios of a cube.
#pragma once

#include <optional>

#include "expression/syntax.hpp"
#include "expression/tape_writer.hpp"
#include "support/text.hpp"

namespace episweep {

// A field is a number, a label or a path that each row has.
struct Field {
  using Read = std::function<std::vector<double>(std::uint64_t first, std::uint64_t count)>;

  std::string name;
  // Reads some rows' values. A path has its periods side by side, and is NaN past its end.
  Read read;
  Names labels = {};        // if there are any, the values are indices into them
  std::size_t periods = 0;  // of a path
  // Reads the periods that each row's path was solved for, which may be more than are stored. Without this
  // function, a path ends at its last value.
  Read read_horizons = {};
  Names bits = {};  // if there are any, the values are sets of these
};

const Field* find_field(const std::vector<Field>& fields, std::string_view name);
// Reads a field at these rows, which are in rising order. Rows that are close together are read at once.
std::vector<double> read_at(const Field& field, std::span<const std::uint64_t> rows);

class Filter {
 public:
  Filter(const Syntax& condition, std::vector<Field> fields, int first_time = 0);

  // Returns the number of values that the filter reads for each row.
  std::size_t cells_per_row() const { return 1 + periods_; }
  bool may_need_later_periods() const { return later_tape_.has_value(); }
  // Returns the rows, counted from `first`, for which the condition is neither 0 nor NaN. It refuses a row
  // whose answer rests on periods that are not stored.
  std::vector<std::size_t> choose(std::uint64_t first, std::uint64_t count) const;

 private:
  std::vector<Field> fields_;
  std::vector<int> used_;  // the fields, by their index on the tape
  Tape tape_;
  std::optional<Tape> later_tape_;  // whether periods that are not stored could change the answer
  Field::Read read_horizons_;
  std::string where_;
  int first_time_;
  std::size_t periods_ = 0;
};

}  // namespace episweep
