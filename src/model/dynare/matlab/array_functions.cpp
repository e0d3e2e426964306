// Functions that make, measure and rearrange arrays.
#include "dynare/matlab/arrays.hpp"
#include "dynare/matlab/interpreter.hpp"
#include "expression/lowering.hpp"

namespace episweep::dynare::matlab {
namespace {

// From (n), (rows, columns) or ([rows, columns]), starting at that argument.
std::pair<std::size_t, std::size_t> read_size(const Call& call, std::size_t first) {
  std::vector<std::size_t> extents;
  for (std::size_t i = first; i < call.size(); ++i) {
    const Value numbers = call.numeric(call[i]);
    for (const Expr extent : numbers->numbers) extents.push_back(call.count(make_scalar(extent)));
  }
  if (extents.size() > 2) call.take_at_most(0);
  return extents.empty() ? std::pair<std::size_t, std::size_t>(1, 1) : std::pair(extents[0], extents.back());
}

Function filled_with(double number, bool is_logical = false) {
  return [=](Call& call) {
    const auto [rows, columns] = read_size(call, 0);
    Value array = call.filled(rows, columns, call.constant(number));
    array->is_logical = is_logical;
    return array;
  };
}

// A subscript with this place, from 0, for each of so many.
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
    return subscript_of(site, site.allow(static_cast<double>(extent), static_cast<double>(times)),
                        [&](std::size_t i) { return each ? i / times : i % extent; });
  };
  return take_part(site, value, {subscript(array.rows, down), subscript(array.columns, across)});
}

Value flip(const Site& site, const Value& value, bool rows) {
  const std::size_t extent = rows ? site.settled(value).rows : site.settled(value).columns;
  const Value backwards = subscript_of(site, extent, [&](std::size_t i) { return extent - 1 - i; });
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
  const Array& array = call.settled(call[0]);
  const Exprs extents{call.constant(static_cast<double>(array.rows)),
                      call.constant(static_cast<double>(array.columns))};
  if (call.size() == 2) {
    const std::size_t dimension = call.count(call[1]);
    return dimension == 1 || dimension == 2 ? make_scalar(extents[dimension - 1]) : call.scalar(1);
  }
  if (call.wanted < 2) return make_numbers(1, 2, extents);
  call.more = {make_scalar(extents[1])};
  return make_scalar(extents[0]);
}

Value linspace(Call& call) {
  call.take_at_most(3);
  const Expr first = call.number(call[0]);
  const Expr last = call.number(call[1]);
  Value row = call.filled(1, call.size() > 2 ? call.count(call[2]) : 100, last);
  const Expr gaps = call.constant(static_cast<double>(row->size()) - 1);
  for (std::size_t i = 0; i + 1 < row->size(); ++i)
    row->numbers[i] =
        first + apply_operator("/", call.constant(static_cast<double>(i)) * (last - first), gaps);
  return row;
}

Value reshape(Call& call) {
  call.take_at_most(3);
  Array array = call.settled(call[0]);
  const auto is_open = [&](std::size_t which) { return call.size() == 3 && call[which]->size() == 0; };
  if (is_open(1) || is_open(2)) {
    const std::size_t given = std::max<std::size_t>(call.count(call[is_open(1) ? 2 : 1]), 1);
    call.arguments[is_open(1) ? 1 : 2] =
        call.scalar(static_cast<double>(array.size()) / static_cast<double>(given));
  }
  const auto [rows, columns] = read_size(call, 1);
  if (call.allow(static_cast<double>(rows), static_cast<double>(columns)) != array.size() ||
      (!array.is(Array::Type::numbers) && !array.is(Array::Type::cells)))
    call.place.refuse("{} cannot be made {} by {}", describe(array), rows, columns);
  array.rows = rows;
  array.columns = columns;
  array.stretch.reset();
  return std::make_shared<Array>(std::move(array));
}

Value find(Call& call) {
  call.take_at_most(3);
  Value mask = apply_unary(call, "~", apply_unary(call, "~", call[0]));
  Value all = subscript_of(call, mask->size(), [](std::size_t i) { return i; });
  Exprs places = take_part(call, all, {mask})->numbers;
  if (call.size() > 1 && call.count(call[1]) < places.size()) {
    const auto count = static_cast<std::ptrdiff_t>(call.count(call[1]));
    places = call.size() > 2 && call.text(call[2]) == "last" ? Exprs(places.end() - count, places.end())
                                                             : Exprs(places.begin(), places.begin() + count);
  }
  return mask->rows == 1 ? transpose(call, make_column(places)) : make_column(places);
}

Value diagonal(Call& call) {
  call.take_at_most(1);
  const Value array = call.numeric(call[0]);
  if (array->is_vector())
    return combine_elements(call, identity(call, array->size(), array->size()), make_column(array->numbers),
                            std::multiplies<>());
  Exprs numbers;
  for (std::size_t i = 0; i < std::min(array->rows, array->columns); ++i)
    numbers.push_back(array->numbers[i * (array->rows + 1)]);
  return make_column(numbers);
}

Expr are_equal(const Site& site, const Value& a, const Value& b) {
  const Array& left = site.settled(a);
  const Array& right = site.settled(b);
  site.steps.spend(left.size(), site.place);
  if (left.type != right.type || left.rows != right.rows || left.columns != right.columns ||
      left.text != right.text || left.names != right.names)
    return site.constant(0);
  Expr all = site.constant(1);
  for (std::size_t i = 0; i < left.numbers.size(); ++i)
    all = all * apply_operator("==", left.numbers[i], right.numbers[i]);
  for (std::size_t i = 0; i < left.items.size(); ++i)
    all = all * are_equal(site, left.items[i], right.items[i]);
  return all;
}

void add_measures(Library& library) {
  using Type = Array::Type;
  const std::map<std::string, std::size_t (*)(const Array&)> measures{
      {"numel", [](const Array& a) { return a.size(); }},
      {"length", [](const Array& a) { return a.size() == 0 ? 0 : std::max(a.rows, a.columns); }},
      {"rows", [](const Array& a) { return a.rows; }},
      {"columns", [](const Array& a) { return a.columns; }},
      {"ndims", [](const Array& /*a*/) { return std::size_t{2}; }}};
  for (const auto& [name, measure] : measures)
    library[name] = [own = measure](Call& call) {
      return call.scalar(static_cast<double>(own(call.settled(call[0]))));
    };
  const std::map<std::string, bool (*)(const Array&)> tests{
      {"isempty", [](const Array& a) { return a.size() == 0; }},
      {"isscalar", [](const Array& a) { return a.is_scalar(); }},
      {"isvector", [](const Array& a) { return a.is_vector(); }},
      {"isnumeric", [](const Array& a) { return a.is(Type::numbers) && !a.is_logical; }},
      {"ischar", [](const Array& a) { return a.is(Type::text); }},
      {"iscell", [](const Array& a) { return a.is(Type::cells); }},
      {"isstruct", [](const Array& a) { return a.is(Type::record); }}};
  for (const auto& [name, test] : tests)
    library[name] = [own = test](Call& call) { return call.logical(own(call.settled(call[0]))); };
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
  library["repmat"] = [](Call& call) {
    const auto [rows, columns] = read_size(call, 1);
    return repeat(call, call[0], rows, columns, false);
  };
  library["repelem"] = [](Call& call) {
    call.take_at_most(call.settled(call[1]).is_scalar() ? 3 : 0);
    if (call.size() == 3) return repeat(call, call[0], call.count(call[1]), call.count(call[2]), true);
    const bool is_row = call.settled(call[0]).rows == 1;
    return repeat(call, call[0], is_row ? 1 : call.count(call[1]), is_row ? call.count(call[1]) : 1, true);
  };
  library["kron"] = [](Call& call) {
    const Array& a = call.settled(call[0]);
    const Array& b = call.settled(call[1]);
    return combine_elements(call, repeat(call, call[0], b.rows, b.columns, true),
                            repeat(call, call[1], a.rows, a.columns, false), std::multiplies<>());
  };
  library["flipud"] = [](Call& call) { return flip(call, call[0], true); };
  library["fliplr"] = [](Call& call) { return flip(call, call[0], false); };
  library["flip"] = [](Call& call) { return call.take_at_most(1), flip(call, call[0], call[0]->rows != 1); };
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
