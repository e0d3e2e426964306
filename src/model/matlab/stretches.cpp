#include "matlab/stretches.hpp"

#include "matlab/formulas.hpp"
#include "support/limits.hpp"

namespace episweep::dynare::matlab {
namespace {

// The graph ORs a node's `timed` into all that is made of it. Bit 0 means time, and bit 1 marks a formula
// that uses any_row or any_column.
constexpr int place_bit = 2;

bool uses_place(Expr formula) { return formula.id >= 0 && (formula.node().timed & place_bit) != 0; }

Expr place_symbol(const Site& site, int index) {
  return site.steps.graph().add({.op = Op::symbol, .timed = place_bit, .symbol = {kind::now, index}});
}

// Substitutes a row and a column. It visits only the parts that use them, and only the chosen branches.
Expr at_place(const Site& site, Expr element, Expr row, Expr column) {
  std::unordered_map<int, Expr> made{{any_row(site).id, row}, {any_column(site).id, column}};
  const auto is_open = [&](Expr part) { return uses_place(part) && !made.contains(part.id); };
  const auto form_of = [&](Expr part) { return uses_place(part) ? made.at(part.id) : part; };
  for (Exprs open(is_open(element) ? 1 : 0, element); !open.empty();) {
    const Expr part = open.back();
    const Op op = part.node().op;
    std::array operands{part.operand(0), part.operand(1), part.operand(2)};
    if (op == Op::select && !is_open(operands[0]) && form_of(operands[0]).is_constant())
      operands[1] = operands[2] = operands.at(form_of(operands[0]).is(0) ? 2 : 1);
    if (const auto* next = std::ranges::find_if(operands, is_open); next != operands.end()) {
      open.push_back(*next);
      continue;
    }
    for (Expr& operand : operands) operand = form_of(operand);
    made[part.id] = op == Op::select ? select(operands[0], operands[1], operands[2])
                                     : part.graph->make(op, operands[0], operands[1]);
    open.pop_back();
  }
  site.steps.spend(made.size(), site.place);
  return form_of(element);
}

// Chooses among the items from `first` up to `end` by halving, so a known place is found in a few steps.
Expr look_up(const Site& site, Expr place, std::size_t first, std::size_t end,
             const std::function<Expr(std::size_t)>& item) {
  if (first == end) return site.constant(0);
  if (end == first + 1) return item(first);
  const std::size_t middle = (first + end) / 2;
  const auto last_of_lower = static_cast<double>(middle);
  if (place.is_constant())
    return place.node().value <= last_of_lower ? look_up(site, place, first, middle, item)
                                               : look_up(site, place, middle, end, item);
  const Expr lower = look_up(site, place, first, middle, item);
  const Expr upper = look_up(site, place, middle, end, item);
  return lower == upper ? lower : select(is_at_most(place, site.constant(last_of_lower)), lower, upper);
}

double upper_bound_of(Expr extent) {
  return bounds_of(extent, [](Symbol /*symbol*/) { return Interval{-infinity, infinity}; }).high;
}

// Holds, by node id, the coefficient of each moving part of a linear sum.
using Factors = std::map<int, Expr>;

void add_factors(Expr sum, Expr factor, const std::function<bool(Expr)>& moves, Factors& factors, int depth) {
  if (!moves(sum)) return;
  const Op op = depth > 8 ? Op::symbol : sum.node().op;
  const Expr a = sum.operand(0);
  const Expr b = sum.operand(1);
  if (op == Op::add || op == Op::subtract) {
    add_factors(a, factor, moves, factors, depth + 1);
    add_factors(b, op == Op::add ? factor : -factor, moves, factors, depth + 1);
  } else if (op == Op::negate) {
    add_factors(a, -factor, moves, factors, depth + 1);
  } else if (op == Op::multiply && moves(a) != moves(b)) {
    add_factors(moves(a) ? a : b, factor * (moves(a) ? b : a), moves, factors, depth + 1);
  } else if (const auto [entry, is_new] = factors.try_emplace(sum.id, factor); !is_new) {
    entry->second = entry->second + factor;
  }
}

}  // namespace

Expr any_row(const Site& site) { return place_symbol(site, 1); }
Expr any_column(const Site& site) { return place_symbol(site, 2); }

Expr rows_of(const Site& site, const Array& array) {
  return array.stretch ? array.stretch->rows : site.whole(array.rows);
}

Expr columns_of(const Site& site, const Array& array) {
  return array.stretch ? array.stretch->columns : site.whole(array.columns);
}

Expr size_of(const Site& site, const Array& array) { return rows_of(site, array) * columns_of(site, array); }

Expr element_of(const Site& site, const Array& array, Expr row, Expr column) {
  if (array.stretch && row == any_row(site) && column == any_column(site)) return array.stretch->element;
  if (array.stretch) return at_place(site, array.stretch->element, row, column);
  site.steps.spend((row.is_constant() ? 1 : array.rows) * (column.is_constant() ? 1 : array.columns),
                   site.place);
  return look_up(site, column, 0, array.columns, [&](std::size_t j) {
    return look_up(site, row, 0, array.rows,
                   [&](std::size_t i) { return array.numbers[j * array.rows + i]; });
  });
}

Expr nth_of(const Site& site, const Array& array, Expr place) {
  const Expr one = site.constant(1);
  if (is_row(array)) return element_of(site, array, one, place);
  if (is_column(array)) return element_of(site, array, place, one);
  const Expr rows = rows_of(site, array);
  const Expr columns_before = floor_of(quotient(place - one, rows));
  return element_of(site, array, place - columns_before * rows, columns_before + one);
}

bool is_row(const Array& array) {
  return array.rows <= 1 && (!array.stretch || upper_bound_of(array.stretch->rows) <= 1);
}

bool is_column(const Array& array) {
  return array.columns <= 1 && (!array.stretch || upper_bound_of(array.stretch->columns) <= 1);
}

Value make_stretched(const Site& site, const Stretch& stretch, const Array& model) {
  const double rows = site.steps.nominal(stretch.rows, site.place);
  const double columns = site.steps.nominal(stretch.columns, site.place);
  if (!(rows >= 0 && columns >= 0)) site.place.refuse("the size of this array is not a number");
  site.require_room(rows, columns);
  Value array = make_numbers(static_cast<std::size_t>(rows), static_cast<std::size_t>(columns), {});
  array->take_class_of(model);
  array->stretch = stretch;
  if (!site.steps.varies(stretch.rows)) array->stretch->rows = site.constant(rows);
  if (!site.steps.varies(stretch.columns)) array->stretch->columns = site.constant(columns);
  return array->stretch->rows.is_constant() && array->stretch->columns.is_constant() ? site.plain(array)
                                                                                     : array;
}

Value make_stretched_vector(const Site& site, bool as_row, Expr length, Expr element, const Array& model) {
  const Expr one = site.constant(1);
  return make_stretched(site,
                        as_row ? Stretch{one, length, at_place(site, element, any_column(site), one)}
                               : Stretch{length, one, element},
                        model);
}

Exprs nominal_elements(const Site& site, const Array& array) {
  Exprs numbers;
  for (std::size_t i = 0; i < array.size(); ++i)
    numbers.push_back(
        element_of(site, array, site.whole(i % array.rows + 1), site.whole(i / array.rows + 1)));
  return numbers;
}

std::size_t room_for(const Site& site, Expr count) {
  const double bound = upper_bound_of(count);
  if (bound <= limits::periods) return static_cast<std::size_t>(std::max(bound, 0.0));
  return 2 * static_cast<std::size_t>(site.steps.nominal(count, site.place)) + 100;
}

Value pad_vector(const Site& site, const Array& vector, double filler) {
  const Expr length = size_of(site, vector);
  const std::size_t room = room_for(site, length);
  const Allowance allowance(site.steps);
  Exprs numbers;
  while (numbers.size() < vector.size() || (numbers.size() < room && !allowance.is_spent())) {
    const Expr place = site.whole(numbers.size() + 1);
    numbers.push_back(select(is_at_most(place, length), nth_of(site, vector, place), site.constant(filler)));
  }
  site.require(is_at_most(length, site.whole(numbers.size())));
  Value padded = make_column(std::move(numbers));
  if (is_row(vector)) std::swap(padded->rows, padded->columns);
  padded->take_class_of(vector);
  return padded;
}

Expr even_step_of(const Site& site, const Array& vector) {
  Factors factors;
  add_factors(nth_of(site, vector, any_row(site)), site.constant(1), uses_place, factors, 0);
  return factors.size() == 1 && factors.contains(any_row(site).id) ? factors.begin()->second : Expr{};
}

std::optional<double> fixed_difference(const Site& site, Expr a, Expr b) {
  const Expr gap = difference(a, b);
  Factors factors;
  add_factors(
      gap, site.constant(1), [&](Expr part) { return site.steps.varies(part); }, factors, 0);
  if (std::ranges::any_of(factors, [](const auto& entry) { return !entry.second.is(0); }))
    return std::nullopt;
  return site.steps.nominal(gap, site.place);
}

}  // namespace episweep::dynare::matlab
