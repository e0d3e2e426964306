// Functions that make, measure and rearrange arrays.
#include "matlab/arrays.hpp"
#include "matlab/formulas.hpp"
#include "matlab/interpreter.hpp"
#include "matlab/number_classes.hpp"
#include "matlab/stretches.hpp"

namespace episweep::dynare::matlab {
namespace {

// Reads extents written as (n), (rows, columns) or ([rows, columns]), starting at the argument `first`.
std::pair<Expr, Expr> read_extents(const Call& call, std::size_t first) {
  Exprs extents;
  for (std::size_t i = first; i < call.size(); ++i) {
    if (call[i]->is(Array::Type::text)) call.take_at_most(0);
    const Value numbers = call.numeric(call[i]);
    for (const Expr extent : numbers->numbers) extents.push_back(call.extent(make_scalar(extent)));
  }
  if (extents.size() > 2) call.take_at_most(0);
  if (extents.empty()) extents = {call.constant(1)};
  return {extents[0], extents.back()};
}

// Reads the same extents as nominal numbers.
std::pair<std::size_t, std::size_t> read_size(const Call& call, std::size_t first) {
  const auto [rows, columns] = read_extents(call, first);
  return {call.count(make_scalar(rows)), call.count(make_scalar(columns))};
}

Function filled_with(double number, bool is_logical = false) {
  return [=](Call& call) {
    const auto [rows, columns] = read_extents(call, 0);
    if (call.steps.varies(rows) || call.steps.varies(columns))
      return make_stretched(call, {rows, columns, call.constant(number)}, {.is_logical = is_logical});
    const auto [height, width] = read_size(call, 0);
    return take_class(call.filled(height, width, call.constant(number)), {.is_logical = is_logical});
  };
}

// Returns a subscript of `count` elements, whose element i names the place place_of(i), counted from 0.
Value subscript_of(const Site& site, std::size_t count,
                   const std::function<std::size_t(std::size_t)>& place_of) {
  Value places = site.filled(1, count, {});
  for (std::size_t i = 0; i < count; ++i)
    places->numbers[i] = site.constant(static_cast<double>(place_of(i) + 1));
  return places;
}

Value repeat(const Site& site, const Value& value, std::size_t down, std::size_t across, bool each) {
  const Array& array = site.settled(value);
  const auto subscript = [&](std::size_t extent, std::size_t times) {
    return subscript_of(site, site.charge_for(static_cast<double>(extent), static_cast<double>(times)),
                        [&](std::size_t i) { return each ? i / times : i % extent; });
  };
  return take_part(site, value, {subscript(array.rows, down), subscript(array.columns, across)});
}

Value repeat_whole(Call& call) {
  const Array& array = call.known(call[0]);
  const auto [down, across] = read_extents(call, 1);
  if (!array.is(Array::Type::numbers) ||
      (!array.stretch && !call.steps.varies(down) && !call.steps.varies(across))) {
    const auto [rows, columns] = read_size(call, 1);
    return repeat(call, call[0], rows, columns, false);
  }
  const auto wrap = [&](Expr place, Expr extent, Expr times) {
    return times.is(1) ? place : place - extent * floor_of(quotient(place - call.constant(1), extent));
  };
  const Expr rows = rows_of(call, array);
  const Expr columns = columns_of(call, array);
  return make_stretched(
      call,
      {rows * down, columns * across,
       element_of(call, array, wrap(any_row(call), rows, down), wrap(any_column(call), columns, across))},
      array);
}

Value flip(const Site& site, const Value& value, bool rows) {
  const Expr extent = (rows ? rows_of : columns_of)(site, site.known(value));
  const Value backwards =
      make_stretched_vector(site, true, extent, extent + site.constant(1) - any_row(site));
  return take_part(site, value, rows ? Values{backwards, nullptr} : Values{nullptr, backwards});
}

Value identity(const Site& site, std::size_t rows, std::size_t columns) {
  Value matrix = site.filled(rows, columns, site.constant(0));
  for (std::size_t i = 0; i < std::min(rows, columns); ++i)
    matrix->numbers[i * (rows + 1)] = site.constant(1);
  return matrix;
}

Value size(Call& call) {
  call.take_at_most(2);
  const Array& array = call.known(call[0]);
  const Exprs extents{rows_of(call, array), columns_of(call, array)};
  if (call.size() == 2) {
    const std::size_t dimension = call.count(call[1]);
    return dimension == 1 || dimension == 2 ? make_scalar(extents[dimension - 1]) : call.scalar(1);
  }
  if (call.wanted < 2) return make_numbers(1, 2, extents);
  call.more = {make_scalar(extents[1])};
  return make_scalar(extents[0]);
}

// As in Octave, the second half is counted back from the end.
Value linspace(Call& call) {
  call.take_at_most(3);
  const Expr first = call.number(call[0]);
  const Expr last = call.number(call[1]);
  const Expr one = call.constant(1);
  const Expr count =
      call.size() > 2 ? call.extent(map_elements(call, call[2], floor_of)) : call.constant(100);
  const Expr gap = quotient(difference(last, first), count - one);
  const Expr before = any_row(call) - one;
  const Expr after = count - any_row(call);
  const Expr inner =
      select(is_less(before, after), first + before * gap,
             select(is_equal(before, after), call.constant(0.5) * (first + last), last - after * gap));
  return make_stretched_vector(call, true, count, select(after, select(before, inner, first), last));
}

Value reshape(Call& call) {
  call.take_at_most(3);
  Array array = *call.plain(call[0]);
  const auto is_open = [&](std::size_t which) {
    return call.size() == 3 && call.settled(call[which]).size() == 0;
  };
  if (is_open(1) || is_open(2)) {
    const std::size_t given = std::max<std::size_t>(call.count(call[is_open(1) ? 2 : 1]), 1);
    call.arguments[is_open(1) ? 1 : 2] =
        call.scalar(static_cast<double>(array.size()) / static_cast<double>(given));
  }
  const auto [rows, columns] = read_size(call, 1);
  if (call.charge_for(static_cast<double>(rows), static_cast<double>(columns)) != array.size() ||
      array.is(Array::Type::record) || array.is(Array::Type::function))
    call.fail("{} cannot be made {} by {}", describe(array), rows, columns);
  array.rows = rows;
  array.columns = columns;
  return std::make_shared<Array>(std::move(array));
}

Value find(Call& call) {
  call.take_at_most(call.wanted > 1 ? 0 : 3);
  const Value mask = take_class(call.numeric(map_elements(call, call[0], is_true)), {.is_logical = true});
  const Value all = subscript_of(call, mask->size(), [](std::size_t i) { return i; });
  all->rows = mask->rows;
  all->columns = mask->columns;
  Value places = take_part(call, all, {mask});
  if (call.size() == 1) return places;
  const Expr found = size_of(call, *places);
  const Expr count = smaller(found, call.extent(call[1]));
  const Expr skipped = call.size() > 2 && call.text(call[2]) == "last" ? found - count : call.constant(0);
  return make_stretched_vector(call, mask->rows == 1, count, nth_of(call, *places, skipped + any_row(call)));
}

Value diagonal(Call& call) {
  call.take_at_most(1);
  const Value array = call.numeric(call[0]);
  if (array->is_vector())
    return take_class(
        combine_elements(call, identity(call, array->size(), array->size()), make_column(array->numbers),
                         [&](Expr is_on, Expr number) { return select(is_on, number, is_on); }),
        *array);
  Exprs numbers;
  for (std::size_t i = 0; i < std::min(array->rows, array->columns); ++i)
    numbers.push_back(array->numbers[i * (array->rows + 1)]);
  return array->size() == 0 ? array : take_class(make_column(numbers), *array);
}

Expr are_equal(const Site& site, const Value& a, const Value& b) {
  const auto comparable = [&](const Value& value) {
    return site.settled(value).is(Array::Type::text) ? site.numeric(value) : value;
  };
  const Value left = comparable(a);
  const Value right = comparable(b);
  site.steps.spend(left->size(), site.place);
  if (left->type != right->type || left->rows != right->rows || left->columns != right->columns ||
      left->text != right->text || left->items.size() != right->items.size())
    return site.constant(0);
  Expr all = site.constant(1);
  for (std::size_t i = 0; i < left->numbers.size(); ++i)
    all = all * is_equal(left->numbers[i], right->numbers[i]);
  for (std::size_t i = 0; i < left->items.size(); ++i) {
    const Value other = left->names.empty() ? right->items[i] : right->field(left->names[i]);
    all = all * (other ? are_equal(site, left->items[i], other) : site.constant(0));
  }
  return all;
}

void add_measures(Library& library) {
  using Type = Array::Type;
  const auto add = [&](const char* name, bool is_logical, Expr (*measure)(Expr rows, Expr columns)) {
    library[name] = [=](Call& call) {
      call.take_at_most(1);
      return make_scalar(measure(rows_of(call, call.known(call[0])), columns_of(call, *call[0])), is_logical);
    };
  };
  add("numel", false, [](Expr rows, Expr columns) { return rows * columns; });
  add("length", false, [](Expr rows, Expr columns) {
    if (rows.is(1) || columns.is(1)) return rows * columns;
    return select(rows * columns, larger(rows, columns), constant_for(rows, 0));
  });
  add("rows", false, [](Expr rows, Expr /*columns*/) { return rows; });
  add("columns", false, [](Expr /*rows*/, Expr columns) { return columns; });
  add("ndims", false, [](Expr rows, Expr /*columns*/) { return constant_for(rows, 2); });
  add("isempty", true, [](Expr rows, Expr columns) { return is_zero(rows * columns); });
  add("isscalar", true,
      [](Expr rows, Expr columns) { return is_equal(rows * columns, constant_for(rows, 1)); });
  add("isvector", true, [](Expr rows, Expr columns) {
    return larger(is_equal(rows, constant_for(rows, 1)), is_equal(columns, constant_for(rows, 1)));
  });
  const std::map<std::string, bool (*)(const Array&)> tests{
      {"isnumeric", [](const Array& a) { return a.is(Type::numbers) && !a.is_logical; }},
      {"isinteger", [](const Array& a) { return a.number_class != nullptr && a.number_class->is_integer; }},
      {"ischar", [](const Array& a) { return a.is(Type::text); }},
      {"iscell", [](const Array& a) { return a.is(Type::cells); }},
      {"isstruct", [](const Array& a) { return a.is(Type::record); }}};
  for (const auto& [name, test] : tests)
    library[name] = [holds = test](Call& call) { return call.logical(holds(call.known(call[0]))); };
  library["size"] = size;
  library["isequal"] = [](Call& call) {
    return call.take_at_most(2), make_scalar(are_equal(call, call[0], call[1]), true);
  };
}

}  // namespace

void add_array_functions(Library& library) {
  library["zeros"] = filled_with(0);
  library["ones"] = filled_with(1);
  library["NaN"] = library["nan"] = filled_with(not_a_number);
  library["Inf"] = library["inf"] = filled_with(infinity);
  library["true"] = filled_with(1, true);
  library["false"] = filled_with(0, true);
  library["eye"] = [](Call& call) {
    const auto [rows, columns] = read_size(call, 0);
    return identity(call, rows, columns);
  };
  library["cell"] = [](Call& call) {
    const auto [rows, columns] = read_size(call, 0);
    return repeat(call, make_cells(1, 1, {std::make_shared<Array>()}), rows, columns, false);
  };
  library["repmat"] = repeat_whole;
  library["repelem"] = [](Call& call) {
    call.take_at_most(call.settled(call[1]).is_scalar() ? 3 : 0);
    if (call.size() == 3) return repeat(call, call[0], call.count(call[1]), call.count(call[2]), true);
    const bool has_one_row = call.settled(call[0]).rows == 1;
    if (!call[0]->is_vector()) call.take_at_most(0);
    const std::size_t times = call.count(call[1]);
    return repeat(call, call[0], has_one_row ? 1 : times, has_one_row ? times : 1, true);
  };
  library["kron"] = [](Call& call) {
    call.take_at_most(2);
    const Array& a = call.settled(call[0]);
    const Array& b = call.settled(call[1]);
    return combine_elements(call, repeat(call, call[0], b.rows, b.columns, true),
                            repeat(call, call[1], a.rows, a.columns, false), product);
  };
  library["flipud"] = [](Call& call) { return flip(call, call[0], true); };
  library["fliplr"] = [](Call& call) { return flip(call, call[0], false); };
  library["flip"] = [](Call& call) {
    call.take_at_most(1);
    const Expr is_one_row = is_equal(rows_of(call, call.known(call[0])), call.constant(1));
    const bool is_one_column = columns_of(call, *call[0]).is(1);
    return flip(call, call[0], is_one_column || call.steps.decide(is_one_row, call.place) == 0);
  };
  library["horzcat"] = [](Call& call) { return join_arrays(call, call.arguments, true); };
  library["vertcat"] = [](Call& call) { return join_arrays(call, call.arguments, false); };
  library["transpose"] = [](Call& call) { return transpose(call, call[0]); };
  library["inv"] = [](Call& call) {
    return solve_linear(call, call[0], identity(call, call[0]->rows, call[0]->rows));
  };
  library["linspace"] = linspace;
  library["reshape"] = reshape;
  library["find"] = find;
  library["diag"] = diagonal;
  add_measures(library);
}

}  // namespace episweep::dynare::matlab
