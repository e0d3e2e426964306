#include "matlab/value.hpp"

#include "matlab/formulas.hpp"
#include "matlab/stretches.hpp"
#include "support/limits.hpp"

namespace episweep::dynare::matlab {

using Type = Array::Type;

Value Array::field(const std::string& name) const {
  const auto found = std::ranges::find(names, name);
  return found == names.end() ? nullptr : items[found - names.begin()];
}

Value& Array::field_to_set(const std::string& name) {
  const auto found = std::ranges::find(names, name);
  if (found != names.end()) return items[found - names.begin()];
  names.push_back(name);
  return items.emplace_back();
}

void Array::take_class_of(const Array& model) {
  is_logical = model.is_logical;
  number_class = model.number_class;
}

Value take_class(Value value, const Array& model) {
  unshared(value).take_class_of(model);
  return value;
}

Array& unshared(Value& value) {
  if (value.use_count() != 1) value = value ? std::make_shared<Array>(*value) : std::make_shared<Array>();
  return *value;
}

Value make_numbers(std::size_t rows, std::size_t columns, Exprs numbers, bool is_logical) {
  return std::make_shared<Array>(Array{Type::numbers, rows, columns, std::move(numbers), is_logical});
}

Value make_scalar(Expr number, bool is_logical) { return make_numbers(1, 1, {number}, is_logical); }

Value make_column(Exprs numbers) {
  const std::size_t rows = numbers.size();
  return make_numbers(rows, 1, std::move(numbers));
}

Value make_text(std::string text) {
  const std::size_t length = text.size();
  return std::make_shared<Array>(
      Array{.type = Type::text, .rows = length == 0 ? 0U : 1U, .columns = length, .text = std::move(text)});
}

Value make_text_rows(const Names& rows) {
  Array matrix{.type = Type::text, .rows = rows.size()};
  for (const std::string& row : rows) matrix.columns = std::max(matrix.columns, row.size());
  if (matrix.columns == 0 && rows.size() == 1) matrix.rows = 0;
  for (std::size_t column = 0; column < matrix.columns; ++column) {
    for (const std::string& row : rows) matrix.text += column < row.size() ? row[column] : ' ';
  }
  return std::make_shared<Array>(std::move(matrix));
}

Value make_cells(std::size_t rows, std::size_t columns, Values items) {
  Array cells{.type = Type::cells, .rows = rows, .columns = columns, .items = std::move(items)};
  for (const Value& item : cells.items) cells.depth = std::max(cells.depth, item->depth + 1);
  return std::make_shared<Array>(std::move(cells));
}

Value make_texts(const Names& texts) {
  Values items;
  for (const std::string& text : texts) items.push_back(make_text(text));
  return make_cells(texts.size(), 1, std::move(items));
}

Value make_record(const std::vector<std::pair<std::string, Value>>& fields, bool is_partial) {
  Array record{.type = Type::record, .rows = 1, .columns = 1, .is_partial = is_partial};
  for (const auto& [name, value] : fields) {
    record.field_to_set(name) = value;
    record.depth = std::max(record.depth, value->depth + 1);
  }
  return std::make_shared<Array>(std::move(record));
}

Value make_not_known(std::string reason) {
  return std::make_shared<Array>(Array{.type = Type::not_known, .text = std::move(reason)});
}

std::string describe(const Array& value) {
  switch (value.type) {
    case Type::text:
      return "text";
    case Type::record:
    case Type::shocks:
      return "a struct";
    case Type::function:
      return "a function";
    default:
      if (value.is(Type::numbers) && value.is_scalar()) return "one number";
      return fmt::format("a {} by {} {}array", value.rows, value.columns,
                         value.is(Type::cells) ? "cell " : "");
  }
}

bool Site::require(Expr holds) const {
  if (holds.is(1)) return true;
  if (steps.nominal(steps.varies(holds) ? steps.wherever_run(holds) : holds, place) == 0) return false;
  steps.assume(steps.check_that(holds, place));
  return true;
}

void Site::require_room(double rows, double columns) const {
  if (!(std::max({rows, columns, rows * columns}) <= limits::matlab_elements))
    refuse_past_limit(place, fmt::format("this array has more than {} elements, which is the limit",
                                         with_commas(limits::matlab_elements)));
}

std::size_t Site::charge_for(double rows, double columns) const {
  require_room(rows, columns);
  const auto size = static_cast<std::size_t>(rows * columns);
  steps.spend(size, place);
  return size;
}

Value Site::filled(std::size_t rows, std::size_t columns, Expr number) const {
  return make_numbers(rows, columns,
                      Exprs(charge_for(static_cast<double>(rows), static_cast<double>(columns)), number));
}

const Array& Site::known(const Value& value) const {
  if (value->is(Type::not_known)) throw NotKnown{value->text};
  if (value->is(Type::shocks)) throw NotKnown{"M_.det_shocks, which episweep keeps in its own form"};
  return *value;
}

const Array& Site::settled(const Value& value) const {
  if (!known(value).stretch) return *value;
  require(is_equal(value->stretch->rows, whole(value->rows)) *
          is_equal(value->stretch->columns, whole(value->columns)));
  if (value->numbers.empty()) value->numbers = nominal_elements(*this, *value);
  return *value;
}

Value Site::plain(const Value& value) const {
  const Array& array = settled(value);
  return array.stretch ? take_class(make_numbers(array.rows, array.columns, array.numbers), array) : value;
}

Value Site::formulas(const Value& value) const {
  const Array& array = known(value);
  if (array.is(Type::numbers)) return value;
  if (!array.is(Type::text)) place.refuse("this needs numbers, and it has {}", describe(array));
  Exprs codes;
  for (const char letter : array.text) codes.push_back(constant(static_cast<unsigned char>(letter)));
  return make_numbers(array.rows, array.columns, std::move(codes));
}

Value Site::letters(const Value& codes) const {
  const Value numbers = numeric(codes);
  Array text{.type = Type::text, .rows = numbers->rows, .columns = numbers->columns};
  for (const Expr number : numbers->numbers) {
    const double code = steps.decide(number, place);
    if (!(code >= 0 && code <= 255 && code == std::floor(code)))
      place.refuse("the code of a letter is a whole number from 0 to 255, and this is {}", code);
    text.text += static_cast<char>(static_cast<unsigned char>(code));
  }
  return std::make_shared<Array>(std::move(text));
}

Expr Site::number(const Value& value) const {
  const Value numbers = numeric(value);
  if (!numbers->is_scalar()) place.refuse("this needs one number, and it has {}", describe(*value));
  return numbers->numbers[0];
}

Expr Site::extent(const Value& value) const {
  const Expr given = number(value);
  if (!require(is_whole(given)))
    place.refuse("this needs a whole number, and it has {}", steps.decide(given, place));
  return larger(given, constant(0));
}

std::size_t Site::count(const Value& value) const {
  return static_cast<std::size_t>(std::min(steps.decide(extent(value), place), 1e15));
}

std::string Site::text(const Value& value) const {
  const Names all = texts(value);
  if (all.size() != 1) place.refuse("this needs text, and it has {}", describe(*value));
  return all[0];
}

Names Site::texts(const Value& value) const {
  const Array& array = settled(value);
  Names all;
  for (const Value& item : array.is(Type::cells) ? array.items : Values{value}) {
    if (!settled(item).is(Type::text)) place.refuse("this needs text, and it has {}", describe(*item));
    const std::size_t first = all.size();
    all.resize(first + std::max<std::size_t>(item->rows, 1));
    for (std::size_t i = 0; i < item->text.size(); ++i) all[first + i % item->rows] += item->text[i];
    steps.spend(item->text.size(), place);
  }
  return all;
}

Expr Site::truth(const Value& value) const {
  const Value numbers = numeric(value);
  if (numbers->is_scalar() && numbers->is_logical) return numbers->numbers[0];
  steps.spend(numbers->size(), place);
  Expr all = constant(numbers->size() > 0 ? 1 : 0);
  for (const Expr number : numbers->numbers) all = all * is_true(number);
  return all;
}

void Site::nest(Array& whole, const Value& part) const {
  whole.depth = std::max(whole.depth, part->depth + 1);
  if (whole.depth > limits::expression_nesting)
    refuse_past_limit(place, fmt::format("values are nested more than {} deep here, which is the limit",
                                         limits::expression_nesting));
}

}  // namespace episweep::dynare::matlab
