// A value of MATLAB's. Each number in it is a formula of the scenario's parameters.
#pragma once

#include "dynare/step_list.hpp"
#include "matlab/statement.hpp"

namespace episweep::dynare::matlab {

struct Array;
struct NumberClass;
// A value is shared until it is changed: see `unshared`.
using Value = std::shared_ptr<Array>;
using Values = std::vector<Value>;

struct Array {
  enum class Type { numbers, text, cells, record, function, shocks, not_known };

  // An array is *stretched* if a swept parameter changes its extents: see stretches.hpp. It then has its
  // nominal `rows` and `columns`, and no `numbers` until it is *settled* at that size.
  struct Stretch {
    Expr rows;
    Expr columns;
    Expr element;
    int assignments = 0;  // how many of them `element` has been through
  };

  std::size_t size() const { return rows * columns; }
  bool is(Type other) const { return type == other; }
  bool is_scalar() const { return size() == 1; }
  bool is_vector() const { return rows == 1 || columns == 1; }
  void take_class_of(const Array& model);
  // Returns null if the record has no such field.
  Value field(const std::string& name) const;
  Value& field_to_set(const std::string& name);

  Type type = Type::numbers;
  std::size_t rows = 0;
  std::size_t columns = 0;
  Exprs numbers = {};  // column by column
  bool is_logical = false;
  const NumberClass* number_class = nullptr;  // null for double
  std::string text = {};    // column by column; also a function's name, or why it is not known
  Values items = {};        // the cells, or the values of `names`
  Names names = {};         // a record's fields, or what a nameless function has kept
  bool is_partial = false;  // a record of Dynare's, which has more fields than these
  std::shared_ptr<const Syntax> definition = {};   // a nameless function's
  std::vector<std::pair<int, Shock>> shocks = {};  // each with its variable
  std::optional<Stretch> stretch = {};
  int depth = 0;  // how deeply values are nested in it
};

// Copies the array if it is shared, so that a change to it affects no other value.
Array& unshared(Value& value);

Value make_numbers(std::size_t rows, std::size_t columns, Exprs numbers, bool is_logical = false);
Value make_scalar(Expr number, bool is_logical = false);
Value make_column(Exprs numbers);
Value take_class(Value value, const Array& model);
Value make_text(std::string text);
// Returns a matrix of letters, with spaces after the shorter rows.
Value make_text_rows(const Names& rows);
Value make_cells(std::size_t rows, std::size_t columns, Values items);
Value make_texts(const Names& texts);  // a column of cells
Value make_record(const std::vector<std::pair<std::string, Value>>& fields, bool is_partial = false);
Value make_not_known(std::string reason);

// This is an error that MATLAB itself would raise, so a try catches it. It catches no other refusal.
class MatlabError : public InputError {
 public:
  using InputError::InputError;
};

// Limits the work that may go, from now on, into providing for sizes other than the nominal one.
class Allowance {
 public:
  explicit Allowance(const StepList& steps)
      : steps_(steps),
        spent_(steps.spent()),
        nodes_(steps.graph().nodes().size()),
        results_(steps.result_count()) {}

  bool is_spent() const {
    return steps_.spent() > spent_ + 2'000'000 || steps_.graph().nodes().size() > nodes_ + 200'000 ||
           steps_.result_count() > results_ + 1000;
  }

 private:
  const StepList& steps_;
  std::size_t spent_;
  std::size_t nodes_;
  int results_;
};

// A site is the place of an operation, with what it needs to read its operands. Each function refuses a value
// of the wrong kind, and throws NotKnown for one that is not known.
struct Site {
  Expr constant(double number) const { return steps.constant(number); }
  Expr whole(std::size_t number) const { return constant(static_cast<double>(number)); }
  Value scalar(double number) const { return make_scalar(constant(number)); }
  Value logical(bool holds) const { return make_scalar(constant(holds ? 1 : 0), true); }
  // Refuses where MATLAB too would stop.
  template <class... Arguments>
  [[noreturn]] void fail(fmt::format_string<Arguments...> message, Arguments&&... arguments) const {
    throw MatlabError(refusal_at(place, fmt::format(message, std::forward<Arguments>(arguments)...)).what());
  }
  // Makes the present statement assume the condition. Returns false instead if it fails even nominally.
  bool require(Expr holds) const;
  // Refuses an array of this size if it is past the limit.
  void require_room(double rows, double columns) const;
  // Does the same, counts the array against the limit on work, and returns its size.
  std::size_t charge_for(double rows, double columns) const;
  Value filled(std::size_t rows, std::size_t columns, Expr number) const;

  const Array& known(const Value& value) const;
  // Assumes the nominal size. Any use that depends on the size or reads `numbers` must call this.
  const Array& settled(const Value& value) const;
  // Does the same, and returns a value that is not stretched.
  Value plain(const Value& value) const;
  // Returns numbers, which may be stretched. Text counts as its character codes.
  Value formulas(const Value& value) const;
  Value numeric(const Value& value) const { return plain(formulas(value)); }
  // Returns the text that has these codes.
  Value letters(const Value& codes) const;
  Expr number(const Value& value) const;
  // Returns one number as the extent of an array. It must be whole, and a negative one counts as 0.
  Expr extent(const Value& value) const;
  // Returns the nominal value of such an extent.
  std::size_t count(const Value& value) const;
  std::string text(const Value& value) const;
  // Returns the texts in a cell array, or the rows of a text.
  Names texts(const Value& value) const;
  // Returns 1 if the value has elements and none is 0, and otherwise 0.
  Expr truth(const Value& value) const;
  // Notes that `part` is now within `whole`, and refuses values that are nested too deeply.
  void nest(Array& whole, const Value& part) const;

  StepList& steps;
  const Syntax& place;
};

// Returns `yes` where the condition holds and `no` elsewhere, or null if they differ in more than numbers and
// size.
Value choose(const Site& site, Expr condition, const Value& yes, const Value& no);

// Returns a phrase such as "a 2 by 3 array".
std::string describe(const Array& value);

}  // namespace episweep::dynare::matlab
