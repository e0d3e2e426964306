// Functions of each element, or of each pair of elements.
#include <numbers>

#include "expression/lowering.hpp"
#include "matlab/arrays.hpp"
#include "matlab/formulas.hpp"
#include "matlab/interpreter.hpp"
#include "matlab/number_classes.hpp"

namespace episweep::dynare::matlab {
namespace {

using Change = std::function<Expr(Expr)>;
using Combine = std::function<Expr(Expr, Expr)>;

// Says what class a function's result has. A `fraction` of a single is a single, and otherwise a double.
enum class Gives { fraction, same_class, logical, always_double };

Value with_class(const Site& site, const Value& result, Gives gives, const NumberClass* given) {
  result->is_logical = gives == Gives::logical;
  const bool is_kept =
      gives == Gives::same_class || (gives == Gives::fraction && given != nullptr && !given->is_integer);
  return is_kept ? convert_to(site, result, given) : result;
}

Function for_each_element(Change change, Gives gives = Gives::fraction) {
  return [change = std::move(change), gives](Call& call) {
    call.take_at_most(1);
    return with_class(call, map_elements(call, call[0], change), gives, call[0]->number_class);
  };
}

Function for_each_pair(Combine combine) {
  return [combine = std::move(combine)](Call& call) {
    call.take_at_most(2);
    return combine_in_class(call, call[0], call[1], combine);
  };
}

Expr is_infinite(Expr a) { return is_equal(absolute(a), constant_for(a, infinity)); }
Expr plus(Expr a, double b) { return total(a, constant_for(a, b)); }
Expr times(Expr a, double b) { return product(a, constant_for(a, b)); }
Expr logarithm(Expr a) { return apply_function("log", a); }

// log1p(a) = log(u) - ((u - 1) - a) / u, where u is 1 + a as rounded.
Expr log_of_one_plus(Expr a) {
  const Expr near = clamped(a, -0.5, 1);
  return difference(logarithm(plus(a, 1)),
                    quotient(difference(plus(plus(near, 1), -1), near), plus(near, 1)));
}

// expm1(a) = (u - 1) + u (a - log u), where u is exp(a) as rounded.
Expr exp_less_one(Expr a) {
  const Expr near = clamped(a, -1, 1);
  const Expr rounded = apply_function("exp", near);
  return total(plus(apply_function("exp", a), -1), product(rounded, difference(near, logarithm(rounded))));
}

// One step of Newton's method makes the root of a whole cube exact.
Expr cube_root(Expr a) {
  const Expr root = apply_function("cbrt", a);
  const Expr better =
      difference(root, quotient(difference(root, quotient(a, root * root)), constant_for(a, 3)));
  return select(is_equal(better, better), better, root);
}

// The forms that equations use lose the digits of a small argument, and these keep them.
void add_accurate_functions(Library& library) {
  library["log2"] = for_each_element([](Expr a) { return logarithm_to(2, a); });
  library["log10"] = for_each_element([](Expr a) { return logarithm_to(10, a); });
  library["log1p"] = for_each_element(log_of_one_plus);
  library["expm1"] = for_each_element(exp_less_one);
  library["cbrt"] = for_each_element(cube_root);
  library["sinh"] =
      for_each_element([](Expr a) { return times(difference(exp_less_one(a), exp_less_one(-a)), 0.5); });
  library["tanh"] = for_each_element([](Expr a) {
    const Expr rise = exp_less_one(times(clamped(a, -20, 20), 2));
    return quotient(rise, plus(rise, 2));
  });
  library["atanh"] = for_each_element(
      [](Expr a) { return times(difference(log_of_one_plus(a), log_of_one_plus(-a)), 0.5); });
  library["asinh"] = for_each_element([](Expr a) {
    const Expr sign = select(is_less(a, constant_for(a, 0)), constant_for(a, -1), constant_for(a, 1));
    const Expr size = smaller(sign * a, constant_for(a, 1e150));
    const Expr beyond = logarithm(larger(times(sign * a, 1e-150), constant_for(a, 1)));
    const Expr root = apply_function("sqrt", plus(size * size, 1));
    return sign * total(log_of_one_plus(size + quotient(size * size, plus(root, 1))), beyond);
  });
  library["acos"] = for_each_element([](Expr a) {
    return times(apply_function("atan", apply_function("sqrt", quotient(plus(-a, 1), plus(a, 1)))), 2);
  });
}

// As in Octave, nothing is left where the divisor is not whole and the quotient is whole but for rounding.
// The result has the sign of `signed_as`.
Expr remainder_of(Expr a, Expr b, Expr (*cut)(Expr), Expr signed_as) {
  const Expr ratio = quotient(a, b);
  const Expr nearest = nearest_whole(ratio);
  const Expr divides =
      is_zero(is_whole(b)) * is_less(absolute(quotient(difference(ratio, nearest), nearest)),
                                     constant_for(a, std::numeric_limits<double>::epsilon()));
  const Expr rest = difference(a, product(b, cut(ratio)));
  return select(divides, constant_for(a, 0),
                select(is_less(rest * sign_of(signed_as), constant_for(a, 0)), -rest, rest));
}

Value round_to_digits(Call& call) {
  call.take_at_most(2);
  const Expr scale =
      apply_operator("^", call.constant(10), call.size() > 1 ? call.number(call[1]) : call.constant(0));
  const Value rounded = map_elements(call, call[0], [&](Expr a) {
    return scale.is(1) ? nearest_whole(a) : quotient(nearest_whole(a * scale), scale);
  });
  return with_class(call, rounded, Gives::same_class, call[0]->number_class);
}

Value normal(Call& call, bool is_cumulative) {
  call.take_at_most(3);
  const Value gap = call.size() > 1 ? combine_elements(call, call[0], call[1], difference) : call[0];
  return combine_elements(call, gap, call.size() > 2 ? call[2] : call.scalar(1),
                          [&](Expr value, Expr spread) {
                            // A negative spread counts as 0, and then gives NaN.
                            const Expr positive = larger(spread, call.constant(0));
                            return normal_distribution(is_cumulative, value, call.constant(0),
                                                       quotient(positive * spread, positive));
                          });
}

// Interpolates linearly between points that rise, and gives NaN outside them.
Value interpolate(Call& call) {
  call.take_at_most(call.size() == 4 && call.text(call[3]) == "linear" ? 4 : 3);
  const Exprs at = call.numeric(call[0])->numbers;
  const Exprs values = call.numeric(call[1])->numbers;
  if (at.size() != values.size() || at.size() < 2) call.take_at_most(0);
  for (std::size_t i = 1; i < at.size(); ++i) {
    if (call.steps.decide(is_less(at[i - 1], at[i]), call.place) == 0) call.take_at_most(0);
  }
  return map_elements(call, call[2], [&](Expr point) {
    call.steps.spend(at.size(), call.place);
    Expr found = call.constant(not_a_number);
    for (std::size_t i = 1; i < at.size(); ++i) {
      const Expr is_within = is_at_most(at[i - 1], point) * is_at_most(point, at[i]);
      if (is_within.is(0)) continue;
      const Expr share = quotient(point - at[i - 1], at[i] - at[i - 1]);
      found = select(is_within, values[i - 1] + product(share, values[i] - values[i - 1]), found);
    }
    return found;
  });
}

void add_classes(Library& library) {
  for (const NumberClass& number_class : number_classes())
    library[std::string(number_class.name)] = [&number_class](Call& call) {
      return call.take_at_most(1), convert_to(call, call.formulas(call[0]), &number_class);
    };
  library["double"] = for_each_element([](Expr a) { return a; }, Gives::always_double);
  library["logical"] = for_each_element(is_true, Gives::logical);
  // There are no complex numbers here: what would be one is NaN.
  library["real"] = for_each_element([](Expr a) { return a; }, Gives::same_class);
  library["imag"] =
      for_each_element([](Expr a) { return select(is_nan(a), a, constant_for(a, 0)); }, Gives::same_class);
  library["isreal"] = [](Call& call) {
    return make_scalar(call.known(call[0]).size() == 0 && !call[0]->stretch
                           ? call.constant(1)
                           : call.truth(map_elements(call, call[0], [](Expr a) { return is_equal(a, a); })),
                       true);
  };
  library["full"] = [](Call& call) { return call.take_at_most(1), call[0]; };
}

}  // namespace

void add_number_functions(Library& library) {
  for (const std::string& name : split("log ln exp sqrt erf erfc sin cos tan asin atan cosh acosh", ' '))
    library[name] = for_each_element([name](Expr a) { return apply_function(name, a); });
  for (const std::string& name : split("abs sign floor ceil", ' '))
    library[name] = for_each_element([name](Expr a) { return apply_function(name, a); }, Gives::same_class);
  library["fix"] = for_each_element(towards_zero, Gives::same_class);
  library["round"] = round_to_digits;
  library["not"] = for_each_element(is_zero, Gives::logical);
  library["isnan"] = for_each_element(is_nan, Gives::logical);
  library["isinf"] = for_each_element(is_infinite, Gives::logical);
  library["isfinite"] = for_each_element(
      [](Expr a) { return is_less(absolute(a), constant_for(a, infinity)); }, Gives::logical);
  for (const auto& [name, word] : {std::pair("and", "&"), std::pair("or", "|"), std::pair("power", ".^")})
    library[name] = [symbol = std::string(word)](Call& call) {
      if (symbol == ".^") call.take_at_most(2);
      Value result = apply_binary(call, symbol, call[0], call[1]);
      for (std::size_t i = 2; i < call.size(); ++i) result = apply_binary(call, symbol, result, call[i]);
      return result;
    };
  library["mod"] =
      for_each_pair([](Expr a, Expr b) { return select(b, remainder_of(a, b, floor_of, b), a); });
  library["rem"] = for_each_pair([](Expr a, Expr b) { return remainder_of(a, b, towards_zero, a); });
  library["normcdf"] = [](Call& call) { return normal(call, true); };
  library["normpdf"] = [](Call& call) { return normal(call, false); };
  library["interp1"] = interpolate;
  for (const auto& [name, value] :
       {std::pair("pi", std::numbers::pi), std::pair("eps", std::numeric_limits<double>::epsilon()),
        std::pair("realmax", std::numeric_limits<double>::max()),
        std::pair("realmin", std::numeric_limits<double>::min())})
    library[name] = [number = value](Call& call) { return call.take_at_most(0), call.scalar(number); };
  add_accurate_functions(library);
  add_classes(library);
}

}  // namespace episweep::dynare::matlab
