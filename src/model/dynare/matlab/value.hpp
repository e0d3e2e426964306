// A value of MATLAB's. Each number in it is a formula of the scenario's parameters.
#pragma once

#include "dynare/matlab/statement.hpp"
#include "dynare/step_list.hpp"

namespace episweep::dynare::matlab {

struct Array;
// Shared until it is changed: see `own`.
using Value = std::shared_ptr<Array>;
using Values = std::vector<Value>;

struct Array {
  enum class Type { numbers, text, cells, record, function, shocks, not_known };

  // A range whose length a swept parameter changes, or a row that has one in it. It has the nominal length.
  struct Stretch {
    Expr has_this_length;  // a check
    Expr last;             // whatever the length; none if that is not known
    Expr first = {};       // if it is all the whole numbers from this to the last
    Expr has_last = {};    // a check
  };

  std::size_t size() const { return rows * columns; }
  bool is(Type other) const { return type == other; }
  bool is_scalar() const { return size() == 1; }
  bool is_vector() const { return rows == 1 || columns == 1; }
  // Null if it has none.
  Value field(const std::string& name) const;
  Value& field_to_set(const std::string& name);

  Type type = Type::numbers;
  std::size_t rows = 0;
  std::size_t columns = 0;
  Exprs numbers = {};  // column by column
  bool is_logical = false;
  std::string text = {};                           // also a function's name, or why it is not known
  Values items = {};                               // the cells, or the values of `names`
  Names names = {};                                // a record's fields, or what a nameless function has kept
  bool is_partial = false;                         // a record of Dynare's, which has more fields than these
  std::shared_ptr<const Syntax> definition = {};   // a nameless function's
  std::vector<std::pair<int, Shock>> shocks = {};  // each with its variable
  std::optional<Stretch> stretch = {};
  int depth = 0;  // of values within values
};

// To change it, and no other.
Array& own(Value& value);

Value make_numbers(std::size_t rows, std::size_t columns, Exprs numbers, bool is_logical = false);
Value make_scalar(Expr number, bool is_logical = false);
Value make_column(Exprs numbers);
Value make_text(std::string text);
Value make_cells(std::size_t rows, std::size_t columns, Values items);
Value make_texts(const Names& texts);  // a column of cells
Value make_record(const std::vector<std::pair<std::string, Value>>& fields, bool is_partial = false);
Value make_not_known(std::string reason);

// The place of an operation, and what it needs to read its operands. Each function refuses a value of the
// wrong kind, and throws NotKnown for one that is not known.
struct Site {
  Expr constant(double number) const { return steps.constant(number); }
  Value scalar(double number) const { return make_scalar(constant(number)); }
  Value logical(bool holds) const { return make_scalar(constant(holds ? 1 : 0), true); }
  // Pays for an array of this size.
  std::size_t allow(double rows, double columns) const;
  Value filled(std::size_t rows, std::size_t columns, Expr number) const;

  // For any use that depends on its length.
  const Array& settled(const Value& value) const;
  // Text counts as its codes.
  Value numeric(const Value& value) const;
  Expr number(const Value& value) const;
  // The nominal value, which must be whole and not negative.
  std::size_t count(const Value& value) const;
  std::string text(const Value& value) const;
  // Of cells, or one text alone.
  Names texts(const Value& value) const;
  // 1 if it has elements and none is 0, and otherwise 0.
  Expr truth(const Value& value) const;
  // Refuses a value with too many within it, one inside another.
  void nest(Array& whole, const Value& part) const;

  StepList& steps;
  const Syntax& place;
};

// Such as "a 2 by 3 array".
std::string describe(const Array& value);

}  // namespace episweep::dynare::matlab
