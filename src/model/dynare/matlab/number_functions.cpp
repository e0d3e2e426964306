// Functions of each element, and those that reduce a vector to a number.
#include <numbers>

#include "dynare/matlab/arrays.hpp"
#include "dynare/matlab/interpreter.hpp"
#include "expression/lowering.hpp"

namespace episweep::dynare::matlab {
namespace {

using Change = std::function<Expr(Expr)>;
using Combine = std::function<Expr(Expr, Expr)>;

Expr constant_for(Expr any, double value) { return any.graph->constant(value); }
Expr towards_zero(Expr a) {
  return apply_function("sign", a) * apply_function("floor", apply_function("abs", a));
}
Expr is_nan(Expr a) { return apply_operator("!=", a, a); }
Expr is_infinite(Expr a) { return apply_operator("==", apply_function("abs", a), constant_for(a, infinity)); }
Expr is_true(Expr a) { return apply_operator("!=", a, constant_for(a, 0)); }

Function for_each_element(Change change, bool is_logical = false) {
  return [change = std::move(change), is_logical](Call& call) {
    call.take_at_most(1);
    Value result = map_elements(call, call[0], change);
    result->is_logical = is_logical;
    return result;
  };
}

Function for_each_pair(Combine combine) {
  return [combine = std::move(combine)](Call& call) {
    call.take_at_most(2);
    return combine_elements(call, call[0], call[1], combine);
  };
}

Value normal(Call& call, bool is_cumulative) {
  call.take_at_most(3);
  const Value gap = call.size() > 1 ? combine_elements(call, call[0], call[1], std::minus<>()) : call[0];
  return combine_elements(call, gap, call.size() > 2 ? call[2] : call.scalar(1),
                          [&](Expr value, Expr spread) {
                            return normal_distribution(is_cumulative, value, call.constant(0), spread);
                          });
}

// Changes each column, or each row, into another. The dimension is the argument at that place, if there is
// one.
Value for_each_line(Call& call, std::size_t dimension_at, const std::function<Exprs(const Exprs&)>& change) {
  call.take_at_most(dimension_at + 1);
  Value whole = call.numeric(call[0]);
  const bool is_given = call.size() > dimension_at;
  const bool takes_all = is_given && call[dimension_at]->is(Array::Type::text);
  if (takes_all ? call.text(call[dimension_at]) != "all" : is_given && call.count(call[dimension_at]) > 2)
    call.take_at_most(dimension_at);
  if (takes_all || (whole->rows == 0 && whole->columns == 0)) whole = make_column(whole->numbers);
  const bool by_rows = is_given ? !takes_all && call.count(call[dimension_at]) == 2 : whole->rows == 1;
  if (by_rows) whole = transpose(call, whole);
  call.steps.spend(whole->size(), call.place);
  Exprs all;
  for (std::size_t column = 0; column < whole->columns; ++column) {
    const auto first = whole->numbers.begin() + static_cast<std::ptrdiff_t>(column * whole->rows);
    const Exprs line = change({first, first + static_cast<std::ptrdiff_t>(whole->rows)});
    all.insert(all.end(), line.begin(), line.end());
  }
  const std::size_t rows = whole->columns == 0 ? 0 : all.size() / whole->columns;
  const Value result = make_numbers(rows, whole->columns, std::move(all));
  return by_rows ? transpose(call, result) : result;
}

Function accumulate(double start, Combine combine, bool keeps_all, bool is_logical = false) {
  return [=, combine = std::move(combine)](Call& call) {
    Value result = for_each_line(call, 1, [&](const Exprs& line) {
      Exprs totals{call.constant(start)};
      for (const Expr number : line) totals.push_back(combine(totals.back(), number));
      return Exprs(keeps_all ? totals.begin() + 1 : totals.end() - 1, totals.end());
    });
    result->is_logical = is_logical;
    return result;
  };
}

Expr sum_of(const Site& site, const Exprs& numbers) {
  Expr sum = site.constant(0);
  for (const Expr number : numbers) sum = sum + number;
  return sum;
}

// MATLAB's leave NaN out, unless there is nothing else.
Expr extreme_of(Op op, Expr a, Expr b) {
  const auto is_missing = [](Expr own) { return own.is_constant() && std::isnan(own.node().value); };
  if (is_missing(a) || is_missing(b)) return is_missing(a) ? b : a;
  return a.graph->make(op, a, b);
}

Value extreme(Call& call, Op op) {
  if (call.size() == 2)
    return combine_elements(call, call[0], call[1], [&](Expr a, Expr b) { return extreme_of(op, a, b); });
  const auto find = [&](bool wants_place) {
    return for_each_line(call, 2, [&](const Exprs& line) {
      if (line.empty()) return line;
      Expr best = line[0];
      Expr place = call.constant(1);
      for (std::size_t i = 1; i < line.size(); ++i) {
        const Expr before = std::exchange(best, extreme_of(op, best, line[i]));
        if (wants_place)
          place =
              select(apply_operator("==", before, best), place, call.constant(static_cast<double>(i + 1)));
      }
      return Exprs{wants_place ? place : best};
    });
  };
  if (call.wanted > 1) call.more = {find(true)};
  return find(false);
}

Value norm(Call& call) {
  call.take_at_most(2);
  const Value sizes = map_elements(call, call[0], [](Expr a) { return apply_function("abs", a); });
  if (!sizes->is_vector()) call.take_at_most(0);
  const Expr power = call.size() > 1 ? call.number(call[1]) : call.constant(2);
  Expr total = call.constant(0);
  for (const Expr size : sizes->numbers)
    total = power.is(infinity) ? extreme_of(Op::max, total, size) : total + apply_operator("^", size, power);
  if (power.is(2)) return make_scalar(apply_function("sqrt", total));
  return make_scalar(power.is(infinity) ? total : apply_operator("^", total, call.constant(1) / power));
}

// Linear, and NaN outside the points, which rise.
Value interpolate(Call& call) {
  call.take_at_most(call.size() == 4 && call.text(call[3]) == "linear" ? 4 : 3);
  const Exprs at = call.numeric(call[0])->numbers;
  const Exprs values = call.numeric(call[1])->numbers;
  if (at.size() != values.size() || at.size() < 2) call.take_at_most(0);
  for (std::size_t i = 1; i < at.size(); ++i) {
    if (call.steps.decide(apply_operator("<", at[i - 1], at[i]), call.place) == 0) call.take_at_most(0);
  }
  return map_elements(call, call[2], [&](Expr point) {
    call.steps.spend(at.size(), call.place);
    Expr found = call.constant(not_a_number);
    for (std::size_t i = 1; i < at.size(); ++i) {
      const Expr is_within = apply_operator(">=", point, at[i - 1]) * apply_operator("<=", point, at[i]);
      if (!is_within.is(0))
        found = select(is_within,
                       values[i - 1] + apply_operator("/", point - at[i - 1], at[i] - at[i - 1]) *
                                           (values[i] - values[i - 1]),
                       found);
    }
    return found;
  });
}

void add_reductions(Library& library) {
  const auto logic = [](const char* word) {
    return [word](Expr a, Expr b) { return apply_operator(word, a, b); };
  };
  library["sum"] = accumulate(0, std::plus<>(), false);
  library["cumsum"] = accumulate(0, std::plus<>(), true);
  library["prod"] = accumulate(1, std::multiplies<>(), false);
  library["cumprod"] = accumulate(1, std::multiplies<>(), true);
  library["any"] = accumulate(0, logic("or"), false, true);
  library["all"] = accumulate(1, logic("and"), false, true);
  library["min"] = [](Call& call) { return extreme(call, Op::min); };
  library["max"] = [](Call& call) { return extreme(call, Op::max); };
  library["mean"] = [](Call& call) {
    return for_each_line(call, 1, [&](const Exprs& line) {
      return Exprs{apply_operator("/", sum_of(call, line), call.constant(static_cast<double>(line.size())))};
    });
  };
  library["diff"] = [](Call& call) {
    call.take_at_most(1);
    return for_each_line(call, 1, [](const Exprs& line) {
      Exprs changes;
      for (std::size_t i = 1; i < line.size(); ++i) changes.push_back(line[i] - line[i - 1]);
      return changes;
    });
  };
  library["dot"] = [](Call& call) {
    call.take_at_most(call.settled(call[0]).is_vector() ? 2 : 0);
    const auto column = [&](std::size_t which) { return make_column(call.numeric(call[which])->numbers); };
    return make_scalar(
        sum_of(call, combine_elements(call, column(0), column(1), std::multiplies<>())->numbers));
  };
  library["norm"] = norm;
  library["interp1"] = interpolate;
}

}  // namespace

void add_number_functions(Library& library) {
  for (const std::string& name :
       split("log ln log10 exp sqrt cbrt abs sign floor ceil erf erfc sin cos tan asin acos "
             "atan sinh cosh tanh asinh acosh atanh",
             ' '))
    library[name] = for_each_element([name](Expr a) { return apply_function(name, a); });
  library["fix"] = for_each_element(towards_zero);
  library["round"] = [](Call& call) {
    call.take_at_most(2);
    const Expr scale =
        apply_operator("^", call.constant(10), call.size() > 1 ? call.number(call[1]) : call.constant(0));
    return map_elements(call, call[0], [&](Expr a) {
      return apply_operator(
          "/", apply_function("sign", a) * apply_function("round", apply_function("abs", a) * scale), scale);
    });
  };
  library["log2"] = for_each_element([](Expr a) {
    return apply_operator("/", apply_function("log", a), constant_for(a, std::numbers::ln2));
  });
  library["log1p"] = for_each_element([](Expr a) { return apply_function("log", constant_for(a, 1) + a); });
  // There are no complex numbers here: what would be one is NaN.
  library["real"] = library["double"] = library["full"] = for_each_element([](Expr a) { return a; });
  library["imag"] = for_each_element([](Expr a) { return select(is_nan(a), a, constant_for(a, 0)); });
  library["isreal"] = [](Call& call) {
    return make_scalar(
        call.truth(map_elements(call, call[0], [](Expr a) { return apply_operator("==", a, a); })), true);
  };
  library["logical"] = for_each_element(is_true, true);
  library["not"] = for_each_element([](Expr a) { return constant_for(a, 1) - is_true(a); }, true);
  library["isnan"] = for_each_element(is_nan, true);
  library["isinf"] = for_each_element(is_infinite, true);
  library["isfinite"] =
      for_each_element([](Expr a) { return constant_for(a, 1) - is_nan(a) - is_infinite(a); }, true);
  library["power"] = for_each_pair([](Expr a, Expr b) { return apply_operator("^", a, b); });
  library["mod"] = for_each_pair([](Expr a, Expr b) {
    return select(b, a - b * apply_function("floor", apply_operator("/", a, b)), a);
  });
  library["rem"] =
      for_each_pair([](Expr a, Expr b) { return a - b * towards_zero(apply_operator("/", a, b)); });
  library["normcdf"] = [](Call& call) { return normal(call, true); };
  library["normpdf"] = [](Call& call) { return normal(call, false); };
  for (const auto& [name, value] :
       {std::pair("pi", std::numbers::pi), std::pair("eps", std::numeric_limits<double>::epsilon()),
        std::pair("realmax", std::numeric_limits<double>::max()),
        std::pair("realmin", std::numeric_limits<double>::min())})
    library[name] = [own = value](Call& call) { return call.take_at_most(0), call.scalar(own); };
  add_reductions(library);
}

}  // namespace episweep::dynare::matlab
