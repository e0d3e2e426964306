// Functions that run along a vector, or along each row or column of a matrix.
#include <numeric>

#include "expression/lowering.hpp"
#include "matlab/arrays.hpp"
#include "matlab/formulas.hpp"
#include "matlab/interpreter.hpp"
#include "matlab/number_classes.hpp"
#include "matlab/stretches.hpp"

namespace episweep::dynare::matlab {
namespace {

// Returns whether the one argument is a vector of a swept length.
bool has_stretched_vector(const Call& call) {
  return call.size() == 1 && call[0]->stretch && (is_row(*call[0]) || is_column(*call[0]));
}

// Applies `change` to each column or each row, by the dimension in the argument at `dimension_at`, if there
// is one. `reduces` says that each line gives one number, even when it is empty.
Value for_each_line(Call& call, std::size_t dimension_at, bool reduces,
                    const std::function<Exprs(const Exprs&)>& change) {
  call.take_at_most(dimension_at + 1);
  Value whole = call.numeric(call[0]);
  const bool is_given = call.size() > dimension_at;
  const bool takes_all = is_given && call[dimension_at]->is(Array::Type::text);
  if (takes_all ? call.text(call[dimension_at]) != "all" : is_given && call.count(call[dimension_at]) > 2)
    call.take_at_most(dimension_at);
  if (whole->rows + whole->columns == 0 && !reduces) return make_numbers(0, 0, {});
  if (takes_all || (whole->rows + whole->columns == 0 && !is_given)) whole = make_column(whole->numbers);
  const bool by_rows = is_given ? !takes_all && call.count(call[dimension_at]) == 2 : whole->rows == 1;
  if (by_rows) whole = transpose(call, whole);
  call.steps.spend(whole->size(), call.place);
  Exprs all;
  for (std::size_t column = 0; column < whole->columns; ++column) {
    const auto first = whole->numbers.begin() + static_cast<std::ptrdiff_t>(column * whole->rows);
    const Exprs line = change({first, first + static_cast<std::ptrdiff_t>(whole->rows)});
    all.insert(all.end(), line.begin(), line.end());
  }
  const std::size_t rows =
      whole->columns > 0 ? all.size() / whole->columns : change(Exprs(whole->rows, call.constant(0))).size();
  const Value result = make_numbers(rows, whole->columns, std::move(all));
  return by_rows ? transpose(call, result) : result;
}

// `start` is the total of no numbers, and so also fills the room after a vector of a swept length.
Value accumulate(Call& call, double start, Expr (*combine)(Expr, Expr), bool keeps_all) {
  const Value given = call[0];
  const bool is_padded = has_stretched_vector(call);
  if (is_padded) call.arguments[0] = pad_vector(call, *given, start);
  Value totals = for_each_line(call, 1, !keeps_all, [&](const Exprs& line) {
    Exprs running{call.constant(start)};
    for (const Expr number : line) running.push_back(combine(running.back(), number));
    return Exprs(keeps_all ? running.begin() + 1 : running.end() - 1, running.end());
  });
  if (!is_padded || !keeps_all) return totals;
  return make_stretched(call, {given->stretch->rows, given->stretch->columns,
                               nth_of(call, *totals, is_row(*given) ? any_column(call) : any_row(call))});
}

Expr add_term(Expr sum, Expr term) { return sum + term; }
Expr multiply_term(Expr so_far, Expr factor) { return so_far.is(1) ? factor : product(so_far, factor); }
// NaN counts for neither any nor all.
Expr any_of_two(Expr so_far, Expr number) {
  return larger(so_far, is_less(constant_for(number, 0), absolute(number)));
}
Expr all_of_two(Expr so_far, Expr number) { return so_far * is_true(number); }

// As in Octave, the totals of integers are doubles.
Function accumulation(double start, Expr (*combine)(Expr, Expr), bool keeps_all) {
  return [=](Call& call) {
    const NumberClass* given = call[0]->number_class;
    const Value totals = accumulate(call, start, combine, keeps_all);
    return given == nullptr || given->is_integer ? totals : convert_to(call, totals, given);
  };
}

Function test_of_all(double start, Expr (*combine)(Expr, Expr)) {
  return
      [=](Call& call) { return take_class(accumulate(call, start, combine, false), {.is_logical = true}); };
}

// MATLAB's min and max leave NaN out, unless there is nothing else.
Expr extreme_of(Op op, Expr a, Expr b) {
  return select(is_equal(b, b), select(is_equal(a, a), a.graph->make(op, a, b), b), a);
}

Value extreme(Call& call, Op op) {
  if (call.size() == 2)
    return combine_in_class(call, call[0], call[1], [&](Expr a, Expr b) { return extreme_of(op, a, b); });
  if (call.size() > 2 && call.settled(call[1]).size() > 0) call.take_at_most(0);
  if (has_stretched_vector(call) && call.require(is_true(size_of(call, *call[0]))))
    call.arguments[0] = pad_vector(call, *call[0], not_a_number);
  const auto find = [&](bool wants_place) {
    return for_each_line(call, 2, false, [&](const Exprs& line) {
      if (line.empty()) return line;
      Expr best = line[0];
      Expr place = call.constant(1);
      for (std::size_t i = 1; i < line.size(); ++i) {
        const Expr before = std::exchange(best, extreme_of(op, best, line[i]));
        if (wants_place)
          place = select(larger(is_equal(before, best), is_nan(best)), place, call.whole(i + 1));
      }
      return Exprs{wants_place ? place : best};
    });
  };
  if (call.wanted > 1) call.more = {find(true)};
  return take_class(find(false), *call[0]);
}

Value mean(Call& call) {
  if (has_stretched_vector(call)) {
    const Expr count = size_of(call, *call[0]);
    return make_scalar(quotient(accumulate(call, 0, add_term, false)->numbers[0], count));
  }
  return for_each_line(call, 1, true, [&](const Exprs& line) {
    return Exprs{
        quotient(std::accumulate(line.begin(), line.end(), call.constant(0)), call.whole(line.size()))};
  });
}

Value differences(Call& call) {
  call.take_at_most(1);
  const Value given = call[0];
  const Expr one = call.constant(1);
  if (has_stretched_vector(call) && call.require(is_less(one, size_of(call, *given)))) {
    const Expr change =
        difference(nth_of(call, *given, any_row(call) + one), nth_of(call, *given, any_row(call)));
    return convert_to(call, make_stretched_vector(call, is_row(*given), size_of(call, *given) - one, change),
                      given->number_class);
  }
  if (call.settled(given).is_scalar()) return make_numbers(0, 0, {});
  const Value changes = for_each_line(call, 1, false, [](const Exprs& line) {
    Exprs found;
    for (std::size_t i = 1; i < line.size(); ++i) found.push_back(difference(line[i], line[i - 1]));
    return found;
  });
  return convert_to(call, changes, given->number_class);
}

Value dot(Call& call) {
  call.take_at_most(is_row(call.known(call[0])) || is_column(*call[0]) ? 2 : 0);
  if (!call.require(is_equal(size_of(call, *call[0]), size_of(call, call.known(call[1])))))
    call.fail("{} and {} do not have the same size", describe(call.settled(call[0])),
              describe(call.settled(call[1])));
  const auto column = [&](std::size_t which) {
    return take_part(call, call.formulas(call[which]), {nullptr});
  };
  call.arguments = {apply_binary(call, ".*", column(0), column(1))};
  return accumulate(call, 0, add_term, false);
}

Value norm(Call& call) {
  call.take_at_most(2);
  Value sizes = map_elements(call, call[0], absolute);
  if (!is_row(*sizes) && !is_column(*sizes)) call.take_at_most(0);
  const Expr power = call.size() > 1 ? call.number(call[1]) : call.constant(2);
  if (call.steps.decide(is_less(call.constant(0), power), call.place) == 0) call.take_at_most(0);
  if (sizes->stretch) sizes = pad_vector(call, *sizes, 0);
  Expr sum = call.constant(0);
  Expr largest = sum;
  for (const Expr size : sizes->numbers) {
    sum = sum + apply_operator("^", size, power);
    largest = larger(largest, size);
  }
  if (power.is(2)) return make_scalar(apply_function("sqrt", sum));
  return make_scalar(select(is_equal(power, call.constant(infinity)), largest,
                            apply_operator("^", sum, quotient(call.constant(1), power))));
}

}  // namespace

void add_reductions(Library& library) {
  library["sum"] = accumulation(0, add_term, false);
  library["cumsum"] = accumulation(0, add_term, true);
  library["prod"] = accumulation(1, multiply_term, false);
  library["cumprod"] = accumulation(1, multiply_term, true);
  library["any"] = test_of_all(0, any_of_two);
  library["all"] = test_of_all(1, all_of_two);
  library["min"] = [](Call& call) { return extreme(call, Op::min); };
  library["max"] = [](Call& call) { return extreme(call, Op::max); };
  library["mean"] = mean;
  library["diff"] = differences;
  library["dot"] = dot;
  library["norm"] = norm;
}

}  // namespace episweep::dynare::matlab
